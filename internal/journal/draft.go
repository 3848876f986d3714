package journal

import (
	"bufio"
	"os"
)

const (
	writeBuffer = 256 << 10
	// syncEvery keeps a snapshot's flushes short: on some file systems a sync of
	// the log waits for them.
	syncEvery = 4 << 20
)

// draft is a snapshot's file while it is being written.
type draft struct {
	out     pacedFile
	buffer  *bufio.Writer // keeps its first error
	prefix  [prefixSize]byte
	records uint32
}

func (f folder) createDraft(generation uint64, version uint16) (*draft, error) {
	created, err := f.disk.Open(f.path(fileID{kindTemporary, generation}), os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return nil, err
	}
	d := &draft{out: pacedFile{file: created}}
	d.buffer = bufio.NewWriterSize(&d.out, writeBuffer)
	_, _ = d.buffer.Write(header{fileID{kindSnapshot, generation}, formatVersion, version}.encode())
	return d, nil
}

func (d *draft) write(record []byte) error {
	d.records++
	_, _ = d.buffer.Write(appendPrefix(d.prefix[:0], uint32(len(record)), checksum(record)))
	_, err := d.buffer.Write(record)
	return err
}

// finish ends the file and makes its content durable.
func (d *draft) finish() error {
	_, _ = d.buffer.Write(appendPrefix(d.prefix[:0], endMarker, d.records))
	if err := d.buffer.Flush(); err != nil {
		return err
	}
	return d.out.Sync()
}

// pacedFile syncs at every multiple of syncEvery.
type pacedFile struct {
	file
	size int64
}

func (p *pacedFile) Write(b []byte) (written int, err error) {
	for written < len(b) && err == nil {
		n := min(len(b)-written, int(syncEvery-p.size%syncEvery))
		n, err = p.WriteAt(b[written:written+n], p.size)
		written += n
		p.size += int64(n)
		if err == nil && p.size%syncEvery == 0 {
			err = p.Sync()
		}
	}
	return written, err
}
