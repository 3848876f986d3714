package engine

import (
	"context"
	"errors"
	"time"

	"github.com/freshet-cache/freshet/engine/internal/clock"
	"github.com/freshet-cache/freshet/internal/annex"
	"github.com/freshet-cache/freshet/internal/backoff"
)

// A request is shared by all who wait for the same snapshot.
type request struct {
	done chan struct{}
	err  error
}

// Snapshot writes the Keyspace to a new file that replaces the log, while writes
// go on. When it returns nil, all that was written before the call is on disk,
// and so are the entries of a cache's client. If ctx ends first, the snapshot is
// still made.
func (s *Store) Snapshot(ctx context.Context) error {
	d := s.keys.disk
	if d == nil {
		return errors.New("engine: no snapshot was made: " + withoutDir)
	}
	r := d.ask()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-s.stop:
		return ErrClosed
	case <-r.done:
	}
	if r.err != nil {
		return r.err
	}
	return annex.Save(ctx, &s.storePort)
}

func (d *disk) ask() *request {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.asked == nil {
		d.asked = &request{done: make(chan struct{})}
	}
	d.wake.Send()
	return d.asked
}

// noteChanges wakes maintainUntilClosed if they may have made a snapshot due.
func (d *disk) noteChanges(n int64) {
	changes := d.changes.Add(n)
	for _, rule := range d.keys.store.options.SnapshotRules {
		if changes-n < rule.Changes && rule.Changes <= changes {
			d.wake.Send()
		}
	}
	if n > 0 && d.isLogTooLong() {
		d.wake.Send()
	}
}

func (d *disk) isLogTooLong() bool {
	files := d.journal.Stats()
	return files.LogBytes >= max(d.keys.store.options.RewriteBytes, files.SnapshotBytes)
}

// snapshotDue returns when the next is due if nothing more is written.
func (d *disk) snapshotDue(last int64) int64 {
	// A snapshot is the only repair for a log whose content is in doubt.
	if d.failing.Load() || d.isLogTooLong() {
		return 0
	}
	due := int64(clock.Never)
	for _, rule := range d.keys.store.options.SnapshotRules {
		if d.changes.Load() >= rule.Changes {
			due = min(due, clock.Add(last, rule.After))
		}
	}
	return due
}

func (d *disk) maintainUntilClosed() {
	s := d.keys.store
	timer := time.NewTimer(clock.Never)
	defer timer.Stop()
	last, rested := s.clock.Now(), int64(0)
	pauses := backoff.Backoff{Min: time.Second, Max: time.Minute}
	for {
		timer.Reset(time.Duration(max(d.snapshotDue(last), rested) - s.clock.Now()))
		select {
		case <-s.stop:
			return
		case <-d.wake:
		case <-timer.C:
		}
		if d.hasManyDepartures() {
			_ = d.logDepartures() // A failure is noted, and they stay.
		}
		asked, begun := d.beginSnapshot(max(d.snapshotDue(last), rested) <= s.clock.Now())
		if !begun {
			continue
		}
		wasFailing := d.failing.Swap(false)
		err := d.writeSnapshot(recordBytes, s.checkOpen)
		if err == nil {
			last = s.clock.Now()
		} else if wasFailing {
			d.failing.Store(true)
		}
		if err != nil || wasFailing {
			rested = clock.Add(s.clock.Now(), pauses.Next())
		} else {
			rested = 0
			pauses.Reset()
		}
		d.endSnapshot(asked, err)
	}
}

func (s *Store) checkOpen() error {
	select {
	case <-s.stop:
		return ErrClosed
	default:
		return nil
	}
}

func (d *disk) hasManyDepartures() bool {
	d.keys.store.mu.Lock()
	defer d.keys.store.mu.Unlock()
	return len(d.departures) > 1
}

func (d *disk) beginSnapshot(isDue bool) (asked *request, begun bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	asked, d.asked = d.asked, nil
	d.snapshotting = isDue || asked != nil
	return asked, d.snapshotting
}

func (d *disk) endSnapshot(asked *request, err error) {
	if err != nil && !errors.Is(err, ErrClosed) {
		d.keys.store.options.Logger.Warn("engine: a snapshot failed; the files are as they were", "error", err)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.snapshotting, d.snapshotErr = false, err
	if asked != nil {
		asked.err = err
		close(asked.done)
	}
}
