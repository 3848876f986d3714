package engine

import (
	"github.com/freshet-cache/freshet/engine/internal/clock"
	"github.com/freshet-cache/freshet/engine/internal/effect"
	"github.com/freshet-cache/freshet/engine/internal/evict"
)

// A slot is a key as a transaction has it. Collections and buffers change in
// place; a new value or deadline reaches the table when the transaction ends.
type slot struct {
	tx   *transaction
	key  string
	hash uint64
	// node is nil until the key has had a value. If stored is set it is in the
	// table, and flagHeld keeps it there.
	node     *keyNode
	stored   bool
	overhead int64 // the node's memory without its value's

	value    value
	deadline int64
	counted  int64 // the memory that the transaction has counted for it
}

func (s *slot) bytes() int64 {
	if !s.value.exists() {
		return 0
	}
	return s.overhead + s.value.bytes()
}

// put replaces the value. The caller logs that.
func (s *slot) put(v value) {
	if s.node == nil {
		s.node, s.overhead = s.tx.keys.newNode(s.key)
	}
	s.tx.undo = append(s.tx.undo, undoStep{slot: s, value: s.value, deadline: s.deadline})
	s.value = v
}

func (s *slot) setDeadline(deadline int64) {
	if deadline == s.deadline {
		return
	}
	s.put(s.value)
	s.deadline = deadline
	if s.tx.keys.disk != nil {
		s.log(expiryEffect(deadline, s.tx.keys.store.clock.Calendar()))
	}
}

func expiryEffect(deadline int64, calendar clock.Calendar) effect.Effect {
	return effect.Effect{Op: effect.Expire, Number: calendar.UnixMicro(deadline)}
}

func (s *slot) delete() {
	s.put(value{})
	s.deadline = clock.Never
	s.log(effect.Effect{Op: effect.Delete})
}

// did logs a change that was made in place, and notes how to take it back.
func (s *slot) did(e effect.Effect, undo func()) {
	s.tx.undo = append(s.tx.undo, undoStep{slot: s, inPlace: undo})
	s.log(e)
}

// unconvert returns the undo of a write that gave c its large form, and so left
// the small one untouched. Taking the element out would keep many times the memory.
func unconvert[T any](c *T, small T) func() { return func() { *c = small } }

func (s *slot) log(e effect.Effect) {
	tx := s.tx
	if tx.keys.disk == nil {
		return
	}
	if tx.selected != s {
		tx.record, tx.selected = effect.Append(tx.record, effect.Effect{Op: effect.Select, Name: s.key}), s
	}
	tx.record = effect.Append(tx.record, e)
	tx.effects++
}

func (k *keys) newNode(key string) (n *keyNode, overhead int64) {
	n, overhead = k.entries.newNode(key, nil)
	return n, overhead + evict.BytesPerEntry
}

// holdLocked fills in a slot from the table, and keeps the key from leaving.
func (k *keys) holdLocked(s *slot, now int64) {
	m := k.entries
	n := m.table.Search(s.hash, s.key)
	if n == nil {
		return
	}
	if n.Value.deadline() <= now {
		m.expirations++
		m.table.Delete(s.hash, s.key)
		m.departLocked(s.hash, n)
		return
	}
	n.Value.state |= flagHeld
	s.node, s.stored, s.value, s.deadline = n, true, n.Value.value, n.Value.deadline()
	s.counted = int64(n.Value.cost)
	s.overhead = s.counted - s.value.bytes()
}

// installLocked makes the table agree with a slot. The key stays held.
func (k *keys) installLocked(s *slot) {
	m, n := k.entries, s.node
	if !s.value.exists() {
		if s.stored {
			m.table.Delete(s.hash, s.key)
			m.releaseLocked(n)
		}
		s.stored = false
		return
	}
	isEarlier := !s.stored || s.deadline < n.Value.deadline()
	if s.stored {
		m.chargeLocked(n, -1)
	}
	n.Value.state, n.Value.value, n.Value.cost = s.deadline<<flagBits|flagHeld, s.value, uint32(min(s.bytes(), maxNodeCost))
	if s.stored {
		m.chargeLocked(n, 1)
	} else {
		m.insertLocked(s.hash, n)
	}
	if isEarlier && s.deadline != clock.Never {
		m.table.Put(s.hash, n, s.deadline)
		k.store.scheduleSweepLocked(s.deadline)
	}
	s.stored = true
}

// releaseLocked lets go of a slot that has been installed.
func (s *slot) releaseLocked() {
	if s.stored {
		s.node.Value.state &^= flagHeld
	}
	*s = slot{}
}
