package journal

import (
	"errors"
	"fmt"
	"time"
)

// commitLocked keeps the files whole at every step: until the rename they are
// the old snapshot and all logs, and after it the new snapshot and the new log.
func (s *Snapshot) commitLocked() error {
	j := s.journal
	if err := s.createLocked(); err != nil {
		return err
	}
	// On a full disk this fails, before each attempt has left a log behind.
	if err := s.draft.buffer.Flush(); err != nil {
		return err
	}
	old, switched, err := s.switchLog()
	if err != nil {
		return err
	}
	err = newReader(old, s.tailFrom, old.size).each(kindLog, s.draft.write)
	_ = old.Close() // It is synced, or of no more use.
	if err != nil {
		return fmt.Errorf("copying the end of %s: %w", j.folder.path(fileID{kindLog, old.generation}), err)
	}
	if err := s.draft.finish(); err != nil {
		return err
	}
	size := s.draft.out.size
	if err := s.publishLocked(); err != nil {
		return err
	}

	j.mu.Lock()
	j.stats.SnapshotBytes, j.stats.SnapshotTime = size, time.Now()
	j.stats.LogBytes = int64(j.end - switched)
	if s.repairs {
		j.broken, j.stats.Err, j.synced = nil, nil, j.end
	}
	j.mu.Unlock()
	j.folder.sweep()
	return nil
}

// switchLog sends appends to a log of the snapshot's generation. It returns the
// old log, and the mark at which that ends.
func (s *Snapshot) switchLog() (*logFile, Mark, error) {
	j := s.journal
	next, err := j.folder.createLog(s.generation, j.version)
	if err != nil {
		return nil, 0, err
	}
	j.syncLog() // the bulk, while appends go on

	j.syncMu.Lock()
	defer j.syncMu.Unlock()
	j.mu.Lock()
	defer j.mu.Unlock()
	// Else a power cut could keep records of the new log and lose earlier ones.
	// A broken journal appends nothing until the snapshot has replaced its log.
	if j.dirtyLocked() {
		j.noteSyncLocked(j.end, j.log.Sync())
	}
	if j.broken != nil && !s.repairs {
		return nil, 0, errors.Join(j.broken, next.Close())
	}
	old := j.log
	j.log = next
	return old, j.end, nil
}

// publishLocked gives the finished draft its name, durably.
func (s *Snapshot) publishLocked() error {
	f, temporary := s.journal.folder, fileID{kindTemporary, s.generation}
	err := s.draft.out.Close() // Windows renames no open file.
	s.draft = nil
	if err == nil {
		err = f.disk.Rename(f.path(temporary), f.path(fileID{kindSnapshot, s.generation}))
	}
	if err != nil {
		_ = f.remove(temporary) // or else a sweep will
		return err
	}
	return f.sync()
}
