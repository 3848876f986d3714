package engine

import (
	"github.com/freshet-cache/freshet/engine/internal/clock"
	"github.com/freshet-cache/freshet/engine/internal/table"
)

// Get returns the value under key.
func (m *Map[K, V]) Get(key K) (value V, ok bool) {
	// The limit is read before the entry. Whoever moves it on has first dropped
	// what the old limit hid, so a new limit never meets an old entry.
	until := m.servesUntil.Load()
	var hash uint64
	switch t := &m.table; {
	case t.IsWord(key):
		hash = t.HashWord(key)
	case t.IsText(key):
		hash = t.HashText(key)
	default:
		hash = t.Hash(key)
	}
	n := m.table.Home(hash).Likely(hash)
	if n == nil || (!m.table.IsText(key) || !table.SameText(table.Text(&n.Key), table.Text(&key))) && n.Key != key {
		if n = m.table.Search(hash, key); n == nil {
			return value, false
		}
	}
	if n.Value.state&flagGuarded != 0 && !guardOf(n).Valid() {
		return value, false
	}
	deadline := min(n.Value.deadline(), until)
	counted := m.meter.Pin().Hit(deadline)
	if clock.Unpin(); !counted && !m.meter.Hit(deadline) {
		return value, false
	}
	m.policy.Touch(&n.Value.mark)
	return n.Value.value, true
}

// Scan returns up to a few hundred keys and the cursor for the next call. Start
// with zero; the scan is over when zero comes back, and a call before that may
// return no key. A key that is there throughout is returned exactly once,
// however the map grows or shrinks meanwhile. Cursors rise, and are spread
// evenly over the range of their type.
func (m *Map[K, V]) Scan(cursor uint64) (keys []K, next uint64) {
	now := m.store.clock.Now()
	m.store.mu.Lock()
	defer m.store.mu.Unlock()
	next = m.table.Scan(cursor, func(n *node[K, V]) {
		if n.Value.deadline() > now && !isVoid(n) {
			key, _ := m.keys.Copy(n.Key) // or it would keep the value alive
			keys = append(keys, key)
		}
	})
	return keys, next
}

// The compiler makes a generic function's code in the package that uses it, and
// can inline there only what each package in between has inlined itself. These
// instances pass on the small functions that a hit calls.
var _, _ = (*Map[int64, int]).Get, (*Map[string, int]).Get
