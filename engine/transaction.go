package engine

import (
	"fmt"
	"slices"

	"github.com/freshet-cache/freshet/engine/internal/clock"
)

const (
	searchedSlots = 8 // past this many, a transaction finds its slots by a map
	// What a transaction's lists and record may keep for the next.
	keptSteps, keptRecordBytes = 256, 64 << 10
	installsPerTurn            = 256
)

// A transaction is the one write under way. It changes memory first and notes
// how to undo that, so that it can read its own writes, be refused by the memory
// that it really takes, and leave no trace if the log does not take it.
type transaction struct {
	keys  *keys
	now   int64
	slots []*slot
	index map[string]*slot
	wrote bool // an operation that writes has succeeded, if only by finding nothing to do

	undo     []undoStep
	record   []byte
	effects  int64
	selected *slot // by the record's last Select

	touched []*slot // since they were last counted
	// The memory of the slots, and how far that and their number exceed what the table has.
	bytes, growth int64
	newKeys       int
	oldKeys       int // slots that were filled from the table
}

// An undoStep restores a slot's value and deadline, unless it has inPlace to call.
type undoStep struct {
	slot     *slot
	value    value
	deadline int64
	inPlace  func()
}

// commit runs steps as a transaction, and reports whether the log has a part in its outcome.
func (k *keys) commit(steps func(*transaction) error) (logged bool, err error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.closed {
		return false, ErrClosed
	}
	tx := &k.tx
	tx.keys, tx.now = k, k.store.clock.Now()
	defer tx.end()
	if err := tx.attempt(steps); err != nil || !tx.wrote || k.disk == nil {
		return false, err
	}
	if err = k.disk.appendLocked(tx.record, tx.effects); err != nil {
		tx.rollBack(savepoint{})
	}
	return true, err
}

type savepoint struct {
	undo, record int
	effects      int64
}

// attempt undoes steps unless they return nil.
func (tx *transaction) attempt(steps func(*transaction) error) error {
	before, done := savepoint{undo: len(tx.undo), record: len(tx.record), effects: tx.effects}, false
	defer func() {
		if !done {
			tx.rollBack(before)
		}
	}()
	err := steps(tx)
	done = err == nil
	return err
}

func (tx *transaction) rollBack(to savepoint) {
	for _, step := range slices.Backward(tx.undo[to.undo:]) {
		if step.inPlace != nil {
			step.inPlace()
		} else {
			step.slot.value, step.slot.deadline = step.value, step.deadline
		}
		tx.count(step.slot)
	}
	clear(tx.undo[to.undo:])
	tx.undo, tx.record, tx.effects = tx.undo[:to.undo], tx.record[:to.record], to.effects
	tx.selected, tx.touched = nil, tx.touched[:0]
}

// write runs one operation, and checks what it did against the limits.
func (tx *transaction) write(operation func(*transaction) error, grows bool) error {
	store, before := tx.keys.store, tx.growth
	// Undoing does not give back all memory, so refusals alone must not add up.
	if grows {
		if err := store.reserve(tx.growth, 0); err != nil {
			return err
		}
	}
	if err := operation(tx); err != nil {
		return err
	}
	newKeys, largest := tx.newKeys, int64(0)
	for _, s := range tx.touched {
		if s.value.isEmptyCollection() {
			s.delete()
		}
		if s.value.exists() {
			if err := checkName(s.key); err != nil {
				return err
			}
		}
		tx.count(s)
		largest = max(largest, s.counted)
	}
	tx.touched = tx.touched[:0]
	if len(tx.record) > maxLoggedBytes {
		return fmt.Errorf("%w: one write may add %d bytes to the log", ErrTooLarge, maxLoggedBytes)
	}
	if grows && store.eviction == EvictAll && tx.oldKeys+tx.newKeys > store.maxEntries {
		return fmt.Errorf("%w: this write has more keys than Options.MaxEntries, which is %d", ErrTooLarge, store.maxEntries)
	}
	if grows && (tx.growth > before || tx.newKeys > newKeys) {
		if err := store.checkKeys(tx.bytes, largest); err != nil {
			return err
		}
		if err := store.reserve(tx.growth, tx.newKeys); err != nil {
			return err
		}
	}
	tx.wrote = true
	return nil
}

func (tx *transaction) count(s *slot) {
	bytes := s.bytes()
	if s.counted == 0 && bytes > 0 {
		tx.newKeys++
	} else if s.counted > 0 && bytes == 0 {
		tx.newKeys--
	}
	tx.bytes += bytes - s.counted
	tx.growth += bytes - s.counted
	s.counted = bytes
}

// open returns the slot of a key that the operation may change.
func (tx *transaction) open(key string) *slot {
	s := tx.hold(key)
	if s.stored {
		tx.keys.store.policy.Touch(&s.node.Value.mark)
	}
	tx.touched = append(tx.touched, s)
	return s
}

func (tx *transaction) hold(key string) *slot {
	if s := tx.held(key); s != nil {
		return s
	}
	k, at := tx.keys, len(tx.slots)
	if tx.slots = slices.Grow(tx.slots, 1)[:at+1]; tx.slots[at] == nil {
		tx.slots[at] = new(slot)
	}
	s := tx.slots[at]
	*s = slot{tx: tx, key: key, hash: k.entries.table.Hash(key), deadline: clock.Never}
	k.store.mu.Lock()
	k.holdLocked(s, tx.now)
	k.store.mu.Unlock()
	if s.stored {
		tx.bytes += s.counted
		tx.oldKeys++
	}

	if tx.index != nil {
		tx.index[key] = s
	} else if len(tx.slots) > searchedSlots {
		tx.index = make(map[string]*slot)
		for _, s := range tx.slots {
			tx.index[s.key] = s
		}
	}
	return s
}

func (tx *transaction) held(key string) *slot {
	if tx.index != nil {
		return tx.index[key]
	}
	for _, s := range tx.slots {
		if s.key == key {
			return s
		}
	}
	return nil
}

// end installs the slots as they now are, evicts for them and lets go of them.
func (tx *transaction) end() {
	k, store := tx.keys, tx.keys.store
	store.makeRoomAhead(room{bytes: tx.growth, entries: tx.newKeys})
	store.mu.Lock()
	for i, s := range tx.slots {
		if k.installLocked(s); i%installsPerTurn == installsPerTurn-1 {
			store.yieldLocked()
		}
	}
	store.reserved = room{}
	store.makeRoomLocked(nil, false, tx.now)
	for _, s := range tx.slots {
		s.releaseLocked()
	}
	store.makeRoomLocked(nil, false, tx.now) // if the samples held nothing but these keys
	store.mu.Unlock()

	clear(tx.undo)
	*tx = transaction{
		slots: reuse(tx.slots, keptSteps), undo: reuse(tx.undo, keptSteps),
		touched: reuse(tx.touched, keptSteps), record: reuse(tx.record, keptRecordBytes),
	}
}

func reuse[T any](list []T, most int) []T {
	if cap(list) > most {
		return nil
	}
	return list[:0]
}
