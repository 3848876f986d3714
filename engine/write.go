package engine

import (
	"fmt"
	"math"
	"time"

	"github.com/freshet-cache/freshet/engine/internal/clock"
	"github.com/freshet-cache/freshet/engine/internal/evict"
	"github.com/freshet-cache/freshet/internal/annex"
)

// Set stores value under key for ttl, or with no limit if ttl is zero, and evicts
// other entries if the store needs the room. It measures the value by reading all
// that it reaches, which must not change meanwhile. After [ErrTooLarge] or [ErrFull]
// the key has no entry, so that no older value stands in for the one that was refused.
func (m *Map[K, V]) Set(key K, value V, ttl time.Duration) error {
	return m.SetWithCost(key, value, ttl, 0)
}

// SetWithCost is Set for a caller that knows how many bytes value refers to. If
// cost is zero, the value is measured after all.
func (m *Map[K, V]) SetWithCost(key K, value V, ttl time.Duration, cost int64) error {
	return m.set(key, &annex.Entry[V]{Value: value, TTL: ttl, Cost: cost})
}

func (m *Map[K, V]) set(key K, e *annex.Entry[V]) error {
	if e.TTL < 0 || e.Cost < 0 {
		return fmt.Errorf("engine: an entry has the TTL %v and the cost %d; neither can be negative", e.TTL, e.Cost)
	}
	s := m.store
	n, cost := m.newNode(key, e.Guard)
	cost += m.costOf(e) + evict.BytesPerEntry
	if limit := s.maxCost(); cost > limit {
		m.Delete(key)
		return fmt.Errorf("%w: it takes %d bytes, and Options.MaxBytes allows one entry %d", ErrTooLarge, cost, limit)
	}
	s.makeRoomAhead(room{bytes: cost})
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

func (m *Map[K, V]) costOf(e *annex.Entry[V]) int64 {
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

// Delete removes the entry under key, and reports whether there was one.
func (m *Map[K, V]) Delete(key K) (found bool) {
	found, _ = m.drop(key)
	return found
}

func (m *Map[K, V]) drop(key K) (found, wasRead bool) {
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
	if m.departed != nil {
		m.departed(n.Key)
	}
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
