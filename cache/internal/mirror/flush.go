package mirror

import (
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/journal"
)

// maxRecap bounds what is kept for a record whose values are slow to encode.
const maxRecap = 8 << 20

// A recap collects the steps that are written while entries are being read.
type recap struct {
	open, overflowed bool
	steps            []byte
}

// Commit returns nil once no crash can bring back an entry that was dropped
// before the call. Callers that come together share their wait for the disk.
func (m *Mirror) Commit() error {
	j, ended := m.flush("")
	if j != nil {
		m.check(j, j.Await(ended))
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.stale != nil && !m.closed {
		m.removeLocked()
	}
	return m.stale
}

// flush returns the journal, if there is one, and the mark by which it has all that has ended.
func (m *Mirror) flush(position binlog.Position) (*journal.Journal, journal.Mark) {
	if _, err := m.client.Store.DBSize(); err != nil {
		m.abandon()
		return nil, 0
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.flushLocked(position)
	return m.journal, m.ended
}

// flushLocked writes all that has ended entries since the last call. With it goes
// position, if that is not empty, which the client must have applied by now.
func (m *Mirror) flushLocked(position binlog.Position) {
	s, next, gone := m.collect()
	if m.journal == nil {
		return
	}
	for _, g := range gone {
		if ids := slices.Collect(g.ids); len(ids) > 0 {
			s.Deleted = append(s.Deleted, deletion{Cache: g.cache, IDs: ids})
		}
	}
	if next.catalog != m.written.catalog {
		s.Catalog = catalogOf(next.catalog)
	}
	if next.revision != m.written.revision {
		s.Caches = next.caches
	}
	if position != "" && position != next.position {
		s.Position, next.position = position, position
	}
	if !s.endsEntries() && s.Catalog == nil && s.Caches == nil && s.Position == "" {
		return
	}
	s.Time = time.Now().UnixMilli()
	record := s.encode()
	mark, err := m.journal.Append(record)
	if err != nil {
		m.failLocked(err)
		return
	}
	if m.written = next; s.endsEntries() {
		m.ended = mark
	}
	if r := &m.recap; r.open && len(r.steps)+len(record) > maxRecap {
		*r = recap{overflowed: true}
	} else if r.open {
		r.steps = append(r.steps, record...)
	}
}

type departures struct {
	cache string
	ids   iter.Seq[ID]
}

// collect takes what has ended, in one step as far as the client can tell.
func (m *Mirror) collect() (s step, next state, gone []departures) {
	m.client.Lock.Lock()
	defer m.client.Lock.Unlock()
	// A change that found its entry gone may have met an eviction that the store
	// has yet to report. That is over once its lock has been free.
	m.client.Store.Stats()

	for _, sec := range m.sections {
		var lost bool
		if sec.shelfGone != nil {
			ids, overflowed := sec.shelfGone.take()
			gone, lost = append(gone, departures{sec.Name, maps.Keys(ids)}), overflowed
		}
		if sec.live != nil {
			ids, overflowed := sec.live.takeGoneLocked()
			gone, lost = append(gone, departures{sec.Name, ids}), lost || overflowed
		}
		if lost {
			m.cleared[sec.Name] = struct{}{}
			m.wantsSnapshot.Store(true)
		}
	}
	s.Cleared = slices.Collect(maps.Keys(m.cleared))
	for dropped := range m.dropped {
		s.Dropped = append(s.Dropped, shapeOf(dropped))
	}
	clear(m.cleared)
	clear(m.dropped)

	next = m.written
	if next.catalog = m.client.Tracker.Catalog(); next.revision != m.revision {
		next.revision, next.caches = m.revision, nil
		for _, sec := range m.sections {
			next.caches = append(next.caches, sec.Description)
		}
	}
	return s, next, gone
}
