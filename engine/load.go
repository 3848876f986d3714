package engine

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/freshet-cache/freshet/engine/internal/clock"
	"github.com/freshet-cache/freshet/engine/internal/effect"
	"github.com/freshet-cache/freshet/engine/internal/hash"
	"github.com/freshet-cache/freshet/engine/internal/list"
	"github.com/freshet-cache/freshet/engine/internal/set"
	"github.com/freshet-cache/freshet/engine/internal/sortedset"
)

// leastKeyBytes is about what the smallest key counts for.
const leastKeyBytes = 96

// A loader applies records to a store that nobody else has yet.
//
// The end of a snapshot is the log of the time in which it was written, so an
// effect may meet a key that shows it already, or shows later ones. That does no
// harm. An effect states a result, never an increment, so the last one wins; those
// on lists are numbered instead. If one does not fit the key at all, a later one
// deletes or replaces the key, and whatever is made of it until then will do.
// Nothing expires or is evicted until the end, since the log says when that happened.
type loader struct {
	keys     *keys
	calendar clock.Calendar
	slot     slot
	selected bool
	emptied  map[string]struct{} // collections that were left without elements
}

func newLoader(k *keys) *loader {
	return &loader{keys: k, calendar: k.store.clock.Calendar(), emptied: make(map[string]struct{})}
}

func (l *loader) replay(record []byte) (err error) {
	l.keys.store.mu.Lock()
	defer l.keys.store.mu.Unlock()
	var e effect.Effect
	for len(record) > 0 && err == nil {
		if record, err = effect.Read(record, &e); err == nil {
			err = l.applyLocked(&e)
		}
	}
	if l.releaseLocked(); err != nil {
		return fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return nil
}

func (l *loader) selectLocked(key string) {
	l.releaseLocked()
	l.slot, l.selected = slot{key: key, hash: l.keys.entries.table.Hash(key), deadline: clock.Never}, true
	l.keys.holdLocked(&l.slot, math.MinInt64)
}

func (l *loader) releaseLocked() {
	if !l.selected {
		return
	}
	s := &l.slot
	if s.node == nil && s.value.exists() {
		s.node, s.overhead = l.keys.newNode(s.key)
	}
	if s.value.isEmptyCollection() {
		l.emptied[strings.Clone(s.key)] = struct{}{}
	} else if len(l.emptied) > 0 {
		delete(l.emptied, s.key)
	}
	l.keys.installLocked(s)
	s.releaseLocked()
	l.selected = false
}

func (l *loader) applyLocked(e *effect.Effect) (err error) {
	switch s := &l.slot; {
	case e.Op == effect.Clear:
		l.releaseLocked()
		l.keys.entries.clearLocked()
		clear(l.emptied)
	case e.Op == effect.Expect:
		store := l.keys.store
		l.keys.entries.table.Reserve(int(min(e.Number, store.maxBytes/leastKeyBytes, int64(store.maxEntries), math.MaxInt32)))
		l.keys.entries.chargeTableLocked()
	case e.Op == effect.Select:
		l.selectLocked(e.Name)
	case !l.selected:
		return errors.New("an effect comes before any key")
	case e.Op == effect.Delete:
		s.value, s.deadline = value{}, clock.Never
	case e.Op == effect.Expire:
		s.deadline = l.calendar.Deadline(e.Number)
	default:
		err = apply(e, &s.value)
	}
	return err
}

func apply(e *effect.Effect, v *value) error {
	switch e.Op {
	case effect.Integer:
		*v = integerValue(e.Number)
	case effect.Text:
		*v = stringValue(e.Data)
	case effect.Patch:
		if e.Number < 0 || e.Number > maxStringBytes-int64(len(e.Data)) {
			return errors.New("a string is too long")
		}
		if v.kind() != kindBuffer {
			*v = asBuffer(*v)
		}
		referent[buffer](*v).patch(int(e.Number), e.Data)
	case effect.HashPacked:
		return hashes.unpack(v, e.Data, hash.FromPacked)
	case effect.HashPut:
		hashes.impose(v).Set(e.Name, e.Data)
	case effect.HashDelete:
		hashes.impose(v).Delete(e.Name)
	case effect.SetPacked:
		return sets.unpack(v, e.Data, set.FromPacked)
	case effect.SetAdd:
		sets.impose(v).Add(e.Name)
	case effect.SetRemove:
		sets.impose(v).Remove(e.Name)
	case effect.SortedPacked:
		return sortedSets.unpack(v, e.Data, sortedset.FromPacked)
	case effect.SortedPut:
		if math.IsNaN(e.Score()) {
			return errors.New("a score is not a number")
		}
		sortedSets.impose(v).Set(e.Name, e.Score())
	case effect.SortedDelete:
		sortedSets.impose(v).Delete(e.Name)
	default:
		return applyToList(e, lists.impose(v))
	}
	return nil
}

func applyToList(e *effect.Effect, l *list.List) error {
	if e.Version <= l.Version && e.Op != effect.ListChunk {
		return nil
	}
	l.Version = e.Version
	n := int(min(max(e.Number, -int64(l.Len())), int64(l.Len())))
	switch e.Op {
	case effect.ListPushFront:
		l.PushFront(e.Data)
	case effect.ListPushBack:
		l.PushBack(e.Data)
	case effect.ListDropFront:
		l.DropFront(max(n, 0))
	case effect.ListDropBack:
		l.DropBack(max(n, 0))
	case effect.ListSet:
		if n >= 0 && n < l.Len() {
			l.Set(n, e.Data)
		}
	case effect.ListRemove:
		l.Remove(e.Data, n)
	default:
		return l.AppendChunk(bytesOf(e.Data))
	}
	return nil
}

// impose replaces a value of another type by an empty collection.
func (f family[T]) impose(v *value) *T {
	if v.kind() != f.kind {
		*v = refer(f.kind, f.empty())
	}
	return referent[T](*v)
}

func (f family[T]) unpack(v *value, data string, fromPacked func([]byte) (*T, error)) error {
	unpacked, err := fromPacked(bytesOf(data))
	if err == nil {
		*v = refer(f.kind, unpacked)
	}
	return err
}

// finish removes what has expired, and what the limits no longer allow.
func (l *loader) finish() {
	s, entries := l.keys.store, l.keys.entries
	for key := range l.emptied {
		entries.Delete(key)
	}
	s.sweepOnce()

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.bytes <= s.maxBytes && s.entries <= s.maxEntries {
		return
	}
	bytes, keys := s.bytes, s.entries
	s.makeRoomLocked(nil, false, s.clock.Now())
	s.options.Logger.Warn("engine: the saved keys exceed Options.MaxBytes or MaxEntries",
		"bytes", bytes, "keys", keys, "evicted", keys-s.entries)
}
