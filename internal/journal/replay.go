package journal

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
)

// source is a file being replayed.
type source struct {
	file
	id   fileID
	path string
	info fs.FileInfo

	// Set by replay.
	version uint16
	intact  int64 // the length that is left without a torn tail
}

func (f folder) openSource(id fileID) (*source, error) {
	opened, err := f.disk.Open(f.path(id), os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	info, err := opened.Stat()
	if err != nil {
		return nil, errors.Join(err, opened.Close())
	}
	return &source{file: opened, id: id, path: f.path(id), info: info}, nil
}

// replay gives use the file's records, unless they are newer than version.
func (s *source) replay(version uint16, mayBeTorn bool, use func([]byte) error) error {
	r := newReader(s, 0, s.info.Size())
	h, err := r.header()
	if err == nil {
		if err := s.check(h, version); err != nil {
			return err
		}
		s.version = h.version
		err = r.each(s.id.kind, use)
	}
	s.intact = r.offset
	if err == nil {
		return nil
	}
	if _, ok := errors.AsType[refusal](err); ok {
		return fmt.Errorf("%s: cannot replay the record at offset %d: %w; if the record is at fault, %s",
			s.path, s.intact, err, s.cure())
	}
	f, ok := errors.AsType[fault](err)
	if !ok {
		return fmt.Errorf("reading %s at offset %d: %w", s.path, s.intact, err)
	}
	if mayBeTorn {
		if torn, err := r.atTail(f); torn || err != nil {
			return err
		}
	}
	return s.damaged(f)
}

func (s *source) check(h header, version uint16) error {
	switch {
	case h.format > formatVersion || h.version > version:
		return fmt.Errorf("%s was %w (format %d with records of version %d; this program reads up to %d and %d); upgrade, or use another folder",
			s.path, ErrNewerVersion, h.format, h.version, formatVersion, version)
	case h.format == 0:
		return s.damaged(faultHeader)
	case h.id != s.id:
		return fmt.Errorf("%s is %w at offset 0: its header says that it is the %s of generation %d; give it back its name",
			s.path, ErrDamaged, suffixes[h.id.kind], h.id.generation)
	}
	return nil
}

func (s *source) damaged(f fault) error {
	return fmt.Errorf("%s is %w at offset %d: %w; %s", s.path, ErrDamaged, s.intact, f, s.cure())
}

const startOver = "restore a backup, or move the files away to start empty"

func (s *source) cure() string {
	if s.id.kind == kindSnapshot {
		return startOver
	}
	return fmt.Sprintf("to keep what precedes, copy the folder, truncate this file there to %d bytes and delete any later logs", s.intact)
}
