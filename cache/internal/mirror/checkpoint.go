package mirror

import (
	"cmp"
	"context"
	"iter"
	"math"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/journal"
	"github.com/freshet-cache/freshet/internal/shared"
)

const (
	checkpointEvery = time.Second
	// putBytes is the size at which a record of entries is written.
	putBytes = 256 << 10
	// After a snapshot the next one waits, so that they take a fifth of the time at most.
	snapshotRestFactor = 4

	noEcho time.Duration = math.MaxInt64
)

// A cacheEntries is some or all of one cache's entries, which are read as they are asked for.
type cacheEntries struct {
	cache   string
	entries iter.Seq2[ID, Entry]
}

// checkpoint needs the turn. Unless it is urgent, it puts off what has to rest.
func (m *Mirror) checkpoint(ctx context.Context, urgent bool) {
	if urgent || time.Now().After(m.retryAt) {
		m.reopen()
	}
	handedOver := m.handedOver.Load()
	// The keys are taken first, so that the deletes of what they replaced come before them.
	unsaved, all := m.takeUnsaved()
	j := m.advance()
	if j == nil {
		return
	}
	wanted, files := m.wantsSnapshot.Swap(false), j.Stats()
	isDue := wanted || !urgent && files.LogBytes > max(files.SnapshotBytes, m.rewriteBytes)
	if isDue && (urgent || !time.Now().Before(m.restedAt)) {
		began := time.Now()
		m.check(j, m.snapshot(ctx, j, all))
		m.restedAt = time.Now().Add(snapshotRestFactor * time.Since(began))
		if m.handedOver.Load() != handedOver {
			m.wantsSnapshot.Store(true) // it may have missed those on their way
		}
	} else {
		m.wantsSnapshot.CompareAndSwap(false, wanted)
		m.check(j, m.appendAll(j, unsaved))
	}
	m.sync(j)
}

// takeUnsaved leaves the entries that a second delete may yet drop, since a crash would lose that.
func (m *Mirror) takeUnsaved() (unsaved, all []cacheEntries) {
	m.client.Lock.Lock()
	defer m.client.Lock.Unlock()
	m.forgetUnclaimedLocked()
	before := noEcho
	if made, ok := m.client.NextEcho(); ok {
		before = made.Sub(m.opened)
	}
	for _, sec := range m.sections {
		if sec.shelf != nil {
			all = append(all, cacheEntries{sec.Name, sec.shelf.all})
		}
		if sec.live == nil {
			continue
		}
		entries, needsSnapshot := sec.live.takeUnsavedLocked(before)
		if needsSnapshot {
			m.wantsSnapshot.Store(true)
		}
		unsaved, all = append(unsaved, cacheEntries{sec.Name, entries}), append(all, cacheEntries{sec.Name, sec.live.all})
	}
	return unsaved, all
}

// advance writes the position, and returns the journal if there is one.
func (m *Mirror) advance() *journal.Journal {
	j, _ := m.flush(m.settledPosition())
	return j
}

// settledPosition returns a position before which no change waits for its second
// delete, or none. The next process, which may load from a replica that still
// lags, then meets those changes again and repeats them. It needs the turn.
func (m *Mirror) settledPosition() (settled binlog.Position) {
	applied := m.Position()
	m.client.Lock.Lock()
	defer m.client.Lock.Unlock()
	made, waiting := m.client.NextEcho()
	switch {
	case !waiting:
		settled, m.settling = applied, ""
	case m.settling == "" || made.After(m.settlingSince):
		settled, m.settling, m.settlingSince = m.settling, applied, time.Now()
	}
	return settled
}

// sync lets the feed know once its position is safe from a power cut.
func (m *Mirror) sync(j *journal.Journal) {
	err := j.Sync() // only a checkpoint writes positions, so none comes meanwhile
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.checkLocked(j, err); m.journal == j {
		m.client.Hold(m.written.position)
	}
}

func (m *Mirror) appendAll(j *journal.Journal, caches []cacheEntries) error {
	m.restartRecap(true)
	defer m.restartRecap(false)
	return eachPut(caches, func(record []byte) (err error) {
		m.mu.Lock()
		defer m.mu.Unlock()
		if m.recap.overflowed {
			m.wantsSnapshot.Store(true)
		} else {
			_, err = j.Append(append(record, m.recap.steps...))
		}
		m.recap = recap{open: true}
		return err
	})
}

func (m *Mirror) restartRecap(open bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.recap = recap{open: open}
}

// snapshot needs no recap: the journal adds what is appended meanwhile at its end.
func (m *Mirror) snapshot(ctx context.Context, j *journal.Journal, caches []cacheEntries) error {
	draft, w, err := m.beginSnapshot(j)
	if err != nil {
		return err
	}
	defer draft.Abort()
	head := step{Time: time.Now().UnixMilli(), Catalog: catalogOf(w.catalog), Caches: w.caches, Position: w.position}
	if err := draft.Write(head.encode()); err != nil {
		return err
	}
	synced := time.Now()
	err = eachPut(caches, func(record []byte) error {
		if m.advance() == j && time.Since(synced) > checkpointEvery {
			m.sync(j)
			synced = time.Now()
		}
		return cmp.Or(ctx.Err(), draft.Write(record))
	})
	if ctx.Err() != nil {
		m.wantsSnapshot.Store(true) // it stood in for the unsaved entries
		return nil
	}
	if err == nil {
		err = draft.Commit()
	}
	if err == nil {
		m.noteRecovery(j)
	}
	return err
}

// beginSnapshot first writes whatever asked for the snapshot, which would undo it in its tail.
func (m *Mirror) beginSnapshot(j *journal.Journal) (*journal.Snapshot, state, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.flushLocked("")
	draft, err := j.BeginSnapshot()
	return draft, m.written, err
}

// eachPut reads an entry only after write has returned for the record before its own.
func eachPut(caches []cacheEntries, write func(record []byte) error) error {
	for _, c := range caches {
		p := put{Cache: c.cache, numbers: make(map[*shared.Shape]uint32)}
		flush := func() error {
			record := (&step{Put: &p}).encode()
			p.Entries, p.bytes = nil, 0
			return write(record)
		}
		for id, e := range c.entries {
			if p.add(id, e); p.bytes >= putBytes {
				if err := flush(); err != nil {
					return err
				}
			}
		}
		if len(p.Entries) > 0 {
			if err := flush(); err != nil {
				return err
			}
		}
	}
	return nil
}
