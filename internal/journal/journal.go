package journal

import (
	"errors"
	"fmt"
	"sync"
	"time"
)

var (
	// ErrDamaged reports files that a crash alone cannot explain.
	ErrDamaged = errors.New("damaged")
	// ErrNewerVersion reports files that only a later release can read.
	ErrNewerVersion = errors.New("written by a newer version")
	// ErrClosed reports a call after Close.
	ErrClosed = errors.New("journal: closed")
)

// Policy says when appended records are synced to the disk.
type Policy int

const (
	// EverySecond syncs in the background, a second after an append.
	EverySecond Policy = iota
	// Always syncs in Await.
	Always
	// Never leaves it to the system, to Sync, to snapshots and to Close.
	Never
)

// Options configures Open.
type Options struct {
	Dir  string // an existing folder
	Name string // the start of the files' names
	// Version is that of the caller's records. Files of a later one are refused
	// and those of an earlier one are replayed, so records must tell which they are.
	Version uint16
	Policy  Policy
	// SyncFailed, if set, hears of a failed sync in the background, with no lock held.
	SyncFailed func(error)
}

// Mark is a point in the log. Later points are greater, and zero precedes every
// append. It has no meaning after Close.
type Mark uint64

// Stats describes a journal's files.
type Stats struct {
	SnapshotBytes int64
	LogBytes      int64     // of the frames in all logs since the snapshot
	SnapshotTime  time.Time // zero if there is no snapshot
	Err           error     // why the last append failed, or why the journal is broken
}

// Journal is an open journal. Its methods may be called concurrently.
//
// It is broken once the log's content is in doubt: a sync of it failed, or a
// failed append could not be undone. Then Append fails, and so does waiting for
// what was not synced, until a Snapshot begun after the break commits.
type Journal struct {
	folder     folder
	version    uint16
	policy     Policy
	syncFailed func(error)

	closeOnce sync.Once
	closeErr  error

	// syncMu is held to sync, replace or close the log, and taken before mu. Of
	// two syncs at once, the kernel might tell only one about a failed write.
	syncMu sync.Mutex

	mu        sync.Mutex // guards the fields below, and writes to log
	log       *logFile
	end       Mark
	synced    Mark
	syncing   bool      // one waiter is syncing for all
	syncEnded sync.Cond // syncing became false
	timer     *time.Timer
	timerSet  bool
	snapshot  *Snapshot
	stats     Stats
	broken    error
	closed    bool
}

// Append adds a record, wholly or not at all, and returns the log's new end.
// The record then outlasts the process, though not yet a power cut.
func (j *Journal) Append(record []byte) (Mark, error) {
	if err := checkLength(record); err != nil {
		return 0, err
	}
	sum := checksum(record)

	j.mu.Lock()
	defer j.mu.Unlock()
	if j.closed {
		return 0, ErrClosed
	}
	if j.broken != nil {
		return 0, j.broken
	}
	if err := j.log.write(record, sum); err != nil {
		if cutErr := j.log.Truncate(j.log.size); cutErr != nil {
			j.breakLocked(fmt.Errorf("%w, then %w", err, cutErr))
			return 0, j.broken
		}
		j.stats.Err = fmt.Errorf("journal: %w", err)
		return 0, j.stats.Err
	}
	size := prefixSize + len(record)
	j.end += Mark(size)
	j.stats.LogBytes += int64(size)
	j.stats.Err = nil
	j.scheduleSyncLocked()
	return j.end, nil
}

// End returns the mark of the last record appended.
func (j *Journal) End() Mark {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.end
}

// Stats returns the present figures.
func (j *Journal) Stats() Stats {
	j.mu.Lock()
	defer j.mu.Unlock()
	stats := j.stats
	if j.broken != nil {
		stats.Err = j.broken
	}
	return stats
}

func (j *Journal) breakLocked(cause error) {
	if j.broken == nil {
		j.broken = fmt.Errorf("journal: the log takes no more writes until a snapshot replaces it: %w", cause)
	}
}

// Close syncs the log, whatever the policy, and closes it. It aborts an open
// Snapshot, or waits for its Commit to end, so that nothing touches the folder
// afterwards. Later calls return the same result.
func (j *Journal) Close() error {
	j.closeOnce.Do(func() { j.closeErr = j.close() })
	return j.closeErr
}

func (j *Journal) close() error {
	j.mu.Lock()
	j.closed = true
	if j.timer != nil {
		j.timer.Stop()
	}
	snapshot := j.snapshot
	j.mu.Unlock()
	if snapshot != nil {
		snapshot.abort(ErrClosed)
	}

	j.syncMu.Lock()
	defer j.syncMu.Unlock()
	j.mu.Lock()
	defer j.mu.Unlock()
	// This leaves all synced or the journal broken, so no waiter needs the file.
	j.noteSyncLocked(j.end, j.log.Sync())
	return errors.Join(j.broken, j.log.Close())
}
