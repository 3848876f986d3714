package journal

import (
	"errors"
	"os"
)

// copyLimit is the length up to which copying a record is better than a second
// system call, and so about the most that a log's buffer holds on to.
const copyLimit = 64 << 10

// logFile is a log that is open for appending.
type logFile struct {
	file
	generation uint64
	size       int64 // up to the end of the last whole frame
	buffer     []byte
}

// createLog makes an empty log that outlasts a power cut.
func (f folder) createLog(generation uint64, version uint16) (*logFile, error) {
	id := fileID{kindLog, generation}
	created, err := f.disk.Open(f.path(id), os.O_RDWR|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return nil, err
	}
	if _, err = created.WriteAt(header{id, formatVersion, version}.encode(), 0); err == nil {
		err = created.Sync()
	}
	if err == nil {
		err = f.sync()
	}
	if err != nil {
		// The file may stay: Open and the next attempt both expect one like it.
		return nil, errors.Join(err, created.Close())
	}
	return &logFile{file: created, generation: generation, size: headerSize}, nil
}

// reopenLog cuts a log to size, and makes durable what a process that was
// killed may have left only in the kernel.
func (f folder) reopenLog(generation uint64, size int64, cut bool) (*logFile, error) {
	opened, err := f.disk.Open(f.path(fileID{kindLog, generation}), os.O_RDWR)
	if err != nil {
		return nil, err
	}
	if cut {
		err = opened.Truncate(size)
	}
	if err == nil {
		err = opened.Sync()
	}
	if err != nil {
		return nil, errors.Join(err, opened.Close())
	}
	return &logFile{file: opened, generation: generation, size: size}, nil
}

// write adds a frame. After an error, part of it may lie beyond l.size.
func (l *logFile) write(record []byte, sum uint32) error {
	l.buffer = appendPrefix(l.buffer[:0], uint32(len(record)), sum)
	if len(record) <= copyLimit {
		l.buffer = append(l.buffer, record...)
	}
	_, err := l.WriteAt(l.buffer, l.size)
	if err == nil && len(record) > copyLimit {
		_, err = l.WriteAt(record, l.size+prefixSize)
	}
	if err == nil {
		l.size += prefixSize + int64(len(record))
	}
	return err
}
