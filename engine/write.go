package engine

import (
	"fmt"
	"math"
	"time"

	"github.com/freshet-cache/freshet/engine/internal/clock"
	"github.com/freshet-cache/freshet/engine/internal/evict"
	"github.com/freshet-cache/freshet/internal/annex"
)

// Set stores value under key for ttl, or with no limit if ttl is zero.
func (m *Map[K, V]) Set(key K, value V, ttl time.Duration) error {
	return m.SetEntry(key, Entry[V]{Value: value, TTL: ttl})
}

// SetEntry stores e under key, and evicts other entries if the store needs the
// room. After [ErrTooLarge] or [ErrFull] the key has no entry, so that no older
// value stands in for the one that was refused.
func (m *Map[K, V]) SetEntry(key K, e Entry[V]) error {
	err := m.set(key, &e)
	if err != nil && e.Guard != nil {
		e.Guard.Release()
	}
	return err
}

func (m *Map[K, V]) set(key K, e *Entry[V]) error {
	if e.TTL < 0 || e.Cost < 0 {
		return fmt.Errorf("engine: an entry has TTL %v and Cost %d; neither can be negative", e.TTL, e.Cost)
	}
	s := m.store
	n, cost := m.newNode(key, e.Guard)
	cost += m.costOf(e) + evict.BytesPerEntry
	if limit := s.maxCost(); cost > limit {
		m.Delete(key)
		return fmt.Errorf("%w: it takes %d bytes, and Options.MaxBytes allows one entry %d", ErrTooLarge, cost, limit)
	}
	annex.MakeRoom(s, cost)
	now, deadline := s.clock.Now(), int64(clock.Never)
	if e.TTL > 0 {
		deadline = clock.Add(now, e.TTL)
	}
	n.Value.state |= deadline << flagBits
	n.Value.cost, n.Value.value = uint32(cost), e.Value
	hash := m.table.Hash(key)

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return ErrClosed
	}
	if err := m.admitLocked(hash, n); err != nil {
		return err
	}
	m.insertLocked(hash, n)
	s.scheduleSweepLocked(m.dueAt(n))
	s.makeRoomLocked(&n.Value.header, m.yields, now)
	return nil
}

// admitLocked refuses n if the store is full and may not evict enough.
func (m *Map[K, V]) admitLocked(hash uint64, n *node[K, V]) error {
	s := m.store
	if s.eviction == EvictAll {
		return nil
	}
	more := room{bytes: s.reserved.bytes + int64(n.Value.cost), entries: s.reserved.entries + 1}
	old := m.table.Search(hash, n.Key)
	if old != nil && s.eviction == EvictNone {
		if n.Value.cost <= old.Value.cost {
			return nil
		}
		more.bytes, more.entries = more.bytes-int64(old.Value.cost), more.entries-1
		s.election.exempt = &old.Value.header
	}
	err := s.admitLocked(more)
	if s.election.exempt = nil; err != nil && old != nil {
		m.table.Delete(hash, old.Key)
		m.departLocked(hash, old)
	}
	return err
}

func (m *Map[K, V]) costOf(e *Entry[V]) int64 {
	if e.Cost == 0 {
		bytes, _ := m.sizer.Of(e.Value)
		return bytes
	}
	return min(e.Cost, math.MaxInt64/2)
}

func (m *Map[K, V]) insertLocked(hash uint64, n *node[K, V]) {
	s := m.store
	if old := m.table.Search(hash, n.Key); old != nil {
		n.Value.mark.Succeed(&old.Value.mark)
		defer m.releaseLocked(old)
	} else {
		m.policy.Admit(&n.Value.mark, hash)
		// A flood of made-up keys must not age the other entries.
		if !m.yields {
			m.policy.Tick(s.entries)
			s.election.noteInsert(m, hash, s.entries)
		}
	}
	m.table.Put(hash, n, m.dueAt(n))
	m.chargeLocked(n, 1)
}

// Delete removes the entry under key. It reports whether there was one, and
// whether that had been read since it was stored.
func (m *Map[K, V]) Delete(key K) (found, wasRead bool) {
	hash := m.table.Hash(key)
	if m.table.Search(hash, key) == nil {
		return false, false
	}
	m.store.mu.Lock()
	defer m.store.mu.Unlock()
	n := m.table.Delete(hash, key)
	if n == nil {
		return false, false
	}
	m.departLocked(hash, n)
	return true, n.Value.mark.WasRead()
}

// departLocked settles for a node that the table no longer holds.
func (m *Map[K, V]) departLocked(hash uint64, n *node[K, V]) {
	if !m.yields {
		m.policy.Remember(&n.Value.mark, hash)
	}
	annex.Depart(&m.mapPort, n.Key)
	m.releaseLocked(n)
}

func (m *Map[K, V]) releaseLocked(n *node[K, V]) {
	m.chargeLocked(n, -1)
	if guard := guardOf(n); guard != nil {
		guard.Release()
	}
}

// chargeLocked adds n to the accounts or, with a sign of -1, takes it out.
func (m *Map[K, V]) chargeLocked(n *node[K, V], sign int) {
	cost := int64(sign) * int64(n.Value.cost)
	m.entryBytes += cost
	m.store.bytes += cost
	m.store.entries += sign
	if n.Value.state&flagGuarded != 0 {
		m.guarded += sign
	}
	m.chargeTableLocked()
}

func (m *Map[K, V]) chargeTableLocked() {
	bytes := m.table.Bytes()
	m.store.bytes += bytes - m.tableBytes
	m.tableBytes = bytes
}
