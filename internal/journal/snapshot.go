package journal

import (
	"errors"
	"fmt"
	"sync"
)

var (
	errSnapshotOpen  = errors.New("journal: a snapshot is under way already")
	errSnapshotEnded = errors.New("journal: the snapshot has ended")
)

// Snapshot is a snapshot being written. The caller writes its data while appends
// go on, and Commit adds those appends at the end, as its tail. So a record must
// do no harm when it is replayed over data that reflects it already.
type Snapshot struct {
	journal    *Journal
	generation uint64
	began      Mark
	tailFrom   int64 // began, as an offset in the log
	repairs    bool  // the journal was broken when it began

	mu    sync.Mutex // guards the fields below; taken before the journal's locks
	draft *draft     // nil before the first write, and once closed
	ended error      // what further calls return
}

// BeginSnapshot notes the log's end, and does no I/O. Every record appended so
// far must be reflected in what the caller then writes. It must end the
// snapshot, by Commit or Abort, before it can begin another.
func (j *Journal) BeginSnapshot() (*Snapshot, error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.closed {
		return nil, ErrClosed
	}
	if j.snapshot != nil {
		return nil, errSnapshotOpen
	}
	j.snapshot = &Snapshot{
		journal:    j,
		generation: j.log.generation + 1,
		began:      j.end,
		tailFrom:   j.log.size,
		repairs:    j.broken != nil,
	}
	return j.snapshot, nil
}

// HasTail reports whether anything was appended since the snapshot began.
func (s *Snapshot) HasTail() bool { return s.journal.End() != s.began }

// Write adds a record. An error aborts the snapshot, and Commit returns it too.
func (s *Snapshot) Write(record []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ended != nil {
		return s.ended
	}
	if err := checkLength(record); err != nil {
		return s.endLocked(err)
	}
	err := s.createLocked()
	if err == nil {
		err = s.draft.write(record)
	}
	if err != nil {
		return s.endLocked(fmt.Errorf("journal: writing a snapshot: %w", err))
	}
	return nil
}

// Commit ends the snapshot and makes it the journal's start. If it fails, the
// journal still holds all that it did.
func (s *Snapshot) Commit() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ended != nil {
		return s.ended
	}
	if err := s.commitLocked(); err != nil {
		return s.endLocked(fmt.Errorf("journal: committing a snapshot: %w", err))
	}
	_ = s.endLocked(errSnapshotEnded)
	return nil
}

// Abort discards the snapshot, unless it has ended.
func (s *Snapshot) Abort() { s.abort(errSnapshotEnded) }

func (s *Snapshot) abort(reason error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ended == nil {
		_ = s.endLocked(reason)
	}
}

func (s *Snapshot) createLocked() (err error) {
	if s.draft == nil {
		s.draft, err = s.journal.folder.createDraft(s.generation, s.journal.version)
	}
	return err
}

// endLocked makes way for the next snapshot, and returns reason.
func (s *Snapshot) endLocked(reason error) error {
	j := s.journal
	if s.draft != nil {
		_ = s.draft.out.Close()
		_ = j.folder.remove(fileID{kindTemporary, s.generation}) // or else a sweep will
	}
	s.draft, s.ended = nil, reason
	j.mu.Lock()
	defer j.mu.Unlock()
	j.snapshot = nil
	return reason
}
