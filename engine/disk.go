package engine

import (
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/engine/internal/effect"
	"github.com/freshet-cache/freshet/internal/dirlock"
	"github.com/freshet-cache/freshet/internal/journal"
	"github.com/freshet-cache/freshet/internal/wake"
)

// recordBytes is the size at which a record is ended, where that is a free choice.
const recordBytes = 64 << 10

var policyOfFsync = [...]journal.Policy{FsyncEverySec: journal.EverySecond, FsyncAlways: journal.Always, FsyncNo: journal.Never}

// A disk is the Keyspace's log and snapshots.
type disk struct {
	keys      *keys
	folder    io.Closer
	journal   *journal.Journal
	tornBytes int64

	// departures are records that delete the keys which were evicted or swept. That
	// happens under the store's lock, which guards them and under which no file is
	// written. So they wait for the next write, and go into the log ahead of it.
	departures [][]byte

	changes atomic.Int64 // since the last snapshot began
	failing atomic.Bool  // the last use of the log failed
	wake    wake.Signal  // tells maintainUntilClosed to look for work

	mu           sync.Mutex // guards the rest
	asked        *request   // for a snapshot that has not begun
	snapshotting bool
	snapshotErr  error
}

func openDisk(k *keys) (_ *disk, err error) {
	opts, d := k.store.options, &disk{keys: k, wake: wake.New()}
	if d.folder, err = dirlock.Acquire(opts.Dir); err != nil {
		return nil, err
	}
	loader := newLoader(k)
	var recovery journal.Recovery
	d.journal, recovery, err = journal.Open(journal.Options{
		Dir: opts.Dir, Name: "keys", Version: effect.Version, Policy: policyOfFsync[opts.Fsync], SyncFailed: d.noteFailure,
	}, loader.replay)
	if err != nil {
		return nil, errors.Join(err, d.folder.Close())
	}
	if d.tornBytes = recovery.TornBytes; d.tornBytes > 0 {
		opts.Logger.Warn("engine: cut an unfinished write from the end of the log", "file", recovery.TornFile, "bytes", d.tornBytes)
	}
	if recovery.LogMissing {
		opts.Logger.Warn("engine: the snapshot has no log, so any writes after it are gone", "dir", opts.Dir)
	}
	k.entries.departed = d.noteDeparture
	loader.finish()
	return d, nil
}

func (d *disk) noteDeparture(key string) {
	if n := len(d.departures); n == 0 || len(d.departures[n-1]) >= recordBytes {
		if d.departures = append(d.departures, nil); n > 0 {
			d.wake.Send()
		}
	}
	record := &d.departures[len(d.departures)-1]
	*record = effect.Append(*record, effect.Effect{Op: effect.Select, Name: key})
	*record = effect.Append(*record, effect.Effect{Op: effect.Delete})
}

// appendLocked logs the departures and then record, which may be empty: a Del
// that finds its key evicted must still keep it from coming back. The caller
// holds the lock of the keys.
func (d *disk) appendLocked(record []byte, effects int64) error {
	store := d.keys.store
	store.mu.Lock()
	departures := d.departures
	d.departures = nil
	store.mu.Unlock()

	for i, next := range departures {
		if i == len(departures)-1 && len(record) < recordBytes {
			next, record = append(next, record...), nil // which saves a full store a system call for each write
		}
		if err := d.write(next); err != nil {
			store.mu.Lock()
			defer store.mu.Unlock()
			d.departures = append(departures[i:], d.departures...)
			return err
		}
	}
	if len(record) > 0 {
		if err := d.write(record); err != nil {
			return err
		}
	}
	d.noteChanges(effects)
	return nil
}

func (d *disk) write(record []byte) error {
	if _, err := d.journal.Append(record); err != nil {
		d.noteFailure(err)
		return fmt.Errorf("engine: the write was not made, since it could not be logged: %w", err)
	}
	if d.failing.Load() {
		d.failing.Store(false)
	}
	return nil
}

// await waits for the disk, if Options.Fsync says so.
func (d *disk) await() error {
	if d.keys.store.options.Fsync != FsyncAlways {
		return nil
	}
	if err := d.journal.Await(d.journal.End()); err != nil {
		d.noteFailure(err)
		return fmt.Errorf("%w: %w", ErrNotSynced, err)
	}
	return nil
}

func (d *disk) noteFailure(err error) {
	if !d.failing.Swap(true) {
		d.keys.store.options.Logger.Warn("engine: writes fail, since the log cannot be written", "error", err)
		d.wake.Send()
	}
}

func (d *disk) logDepartures() error {
	d.keys.mu.Lock()
	defer d.keys.mu.Unlock()
	return d.appendLocked(nil, 0)
}

func (d *disk) closeLocked() error {
	// Without them, evicted keys come back with their last values, which harms nothing.
	_ = d.appendLocked(nil, 0)
	if err := errors.Join(d.journal.Close(), d.folder.Close()); err != nil {
		return fmt.Errorf("engine: %w", err)
	}
	return nil
}

// Persistence describes the files of a store's Keyspace.
type Persistence struct {
	Enabled      bool // Options.Dir is set; if not, the rest is zero
	Snapshotting bool
	// Changes counts the changes to values, elements and TTLs since the last snapshot, or since Open.
	Changes int64
	// LastSnapshot is zero if there is none.
	LastSnapshot            time.Time
	SnapshotBytes, LogBytes int64
	// TornBytes is the size of the unfinished write that Open cut from the log.
	TornBytes int64
	// LogError and SnapshotError say why the last attempt failed, if it did.
	LogError, SnapshotError error
}

// Persistence returns the present figures.
func (s *Store) Persistence() Persistence {
	d := s.keys.disk
	if d == nil {
		return Persistence{}
	}
	files := d.journal.Stats()
	d.mu.Lock()
	defer d.mu.Unlock()
	return Persistence{
		Enabled: true, Snapshotting: d.snapshotting, Changes: d.changes.Load(),
		LastSnapshot: files.SnapshotTime, SnapshotBytes: files.SnapshotBytes, LogBytes: files.LogBytes,
		TornBytes: d.tornBytes, LogError: files.Err, SnapshotError: d.snapshotErr,
	}
}
