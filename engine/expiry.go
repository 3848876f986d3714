package engine

import (
	"math/rand/v2"
	"runtime"
	"time"

	"github.com/freshet-cache/freshet/engine/internal/clock"
	"github.com/freshet-cache/freshet/engine/internal/table"
)

// Reads check deadlines themselves, so the sweep only returns memory and can
// take its time. It rests between passes, the longer the more entries it looked
// at in vain, which holds it to about 1% of a processor.
const (
	minRest     = time.Second
	restPerKept = 2 * time.Microsecond
)

type swept = table.Swept

// dueAt returns the time from which n is of no use.
func (m *Map[K, V]) dueAt(n *node[K, V]) int64 { return clock.Add(n.Value.deadline(), m.linger) }

func (m *Map[K, V]) sweep(cursor uint64, now int64) swept {
	dueAt := func(n *node[K, V]) int64 {
		if n.Value.isHeld() {
			return max(m.dueAt(n), now+1)
		}
		return m.dueAt(n)
	}
	step := m.table.Sweep(cursor, now, dueAt, func(hash uint64, n *node[K, V]) {
		m.expirations++
		m.departLocked(hash, n)
	})
	m.chargeTableLocked()
	return step
}

func (s *Store) scheduleSweepLocked(due int64) {
	if due >= s.nextSweep {
		return
	}
	s.nextSweep = due
	s.wake.Send()
}

func (s *Store) sweepUntilClosed() {
	timer := time.NewTimer(clock.Never)
	defer timer.Stop()
	var rested int64
	for {
		s.mu.Lock()
		due := max(s.nextSweep, rested)
		s.mu.Unlock()
		timer.Reset(time.Duration(due - s.clock.Now()))
		select {
		case <-s.stop:
			return
		case <-s.wake:
		case <-timer.C:
			kept := s.sweepOnce()
			rested = clock.Add(s.clock.Now(), max(minRest, time.Duration(kept)*restPerKept))
		}
	}
}

// sweepOnce goes through every map, holding the lock for one segment at a time.
func (s *Store) sweepOnce() (kept int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	// From here on, inserts and the pass each lower it to what they see.
	s.nextSweep = clock.Never
	for s.releaseClearedLocked() {
		s.yieldLocked()
	}
	for _, space := range s.spaces {
		for cursor, first := uint64(0), true; first || cursor != 0; first = false {
			step := space.sweep(cursor, s.clock.Now())
			cursor, kept = step.Next, kept+step.Kept
			s.nextSweep = min(s.nextSweep, step.Due)
			s.yieldLocked()
		}
	}
	return kept
}

// sweepSomeKeysLocked reports whether a random segment held keys whose time is up.
func (s *Store) sweepSomeKeysLocked(now int64) bool {
	before := s.entries
	s.keys.entries.sweep(rand.Uint64(), now)
	return s.entries < before
}

// yieldLocked lets waiting writers in.
func (s *Store) yieldLocked() {
	s.mu.Unlock()
	runtime.Gosched()
	s.mu.Lock()
}
