package engine

import (
	"fmt"
	"slices"

	"github.com/freshet-cache/freshet/engine/internal/effect"
	"github.com/freshet-cache/freshet/engine/internal/list"
)

// An End is one end of a list.
type End int

// The ends of a list. Index 0 is on the left.
const (
	Left End = iota
	Right
)

// LLen returns the length of a list.
func (k Keyspace) LLen(key string) (n int, err error) {
	err = lists.read(k, key, func(l *list.List) { n = l.Len() })
	return n, err
}

// LRange returns the elements from start to stop, both included. Negative
// indexes count from the end, so 0 and -1 cover the list.
func (k Keyspace) LRange(key string, start, stop int) (elements []string, err error) {
	err = lists.read(k, key, func(l *list.List) {
		if first, n := span(start, stop, l.Len()); n > 0 {
			elements = slices.AppendSeq(make([]string, 0, n), l.Range(first, n))
		}
	})
	return elements, err
}

// LIndex returns one element.
func (k Keyspace) LIndex(key string, index int) (element string, found bool, err error) {
	err = lists.read(k, key, func(l *list.List) {
		if index, found = position(index, l); found {
			element = l.Index(index)
		}
	})
	return element, found, err
}

func position(index int, l *list.List) (int, bool) {
	if index < 0 {
		index += l.Len()
	}
	return index, index >= 0 && index < l.Len()
}

// LPush adds elements on the left, one after the other, and returns the new length.
func (k Keyspace) LPush(key string, elements ...string) (length int, err error) {
	return k.push(key, Left, elements)
}

// RPush adds elements on the right, and returns the new length.
func (k Keyspace) RPush(key string, elements ...string) (length int, err error) {
	return k.push(key, Right, elements)
}

func (k Keyspace) push(key string, end End, elements []string) (length int, err error) {
	err = lists.grow(k, key, func(s *slot, l *list.List) error {
		for _, element := range elements {
			s.push(l, end, element)
		}
		length = l.Len()
		return nil
	})
	return outcome(length, err)
}

// LPop removes and returns the element on the left.
func (k Keyspace) LPop(key string) (element string, found bool, err error) { return k.pop(key, Left) }

// RPop removes and returns the element on the right.
func (k Keyspace) RPop(key string) (element string, found bool, err error) { return k.pop(key, Right) }

func (k Keyspace) pop(key string, end End) (element string, found bool, err error) {
	if err = lists.shrink(k, key, func(s *slot, l *list.List) { element, found = s.pop(l, end), true }); isUndone(err) {
		return "", false, err
	}
	return element, found, err
}

// LMove pops an element from source and pushes it onto dest, which may be the same list.
func (k Keyspace) LMove(source, dest string, from, to End) (element string, found bool, err error) {
	err = k.grow(func(tx *transaction) error {
		giver := tx.open(source)
		giving, err := lists.in(giver.value)
		if giving == nil {
			return err
		}
		taker := tx.open(dest)
		taking, err := lists.ensure(taker)
		if err == nil {
			element, found = giver.pop(giving, from), true
			taker.push(taking, to, element)
		}
		return err
	})
	if isUndone(err) {
		return "", false, err
	}
	return element, found, err
}

// LSet replaces one element. An index that the list lacks is [ErrOutOfRange].
func (k Keyspace) LSet(key string, index int, element string) error {
	return lists.grow(k, key, func(s *slot, l *list.List) error {
		at, ok := position(index, l)
		if !ok {
			return fmt.Errorf("%w: the index is %d, and the list has %d elements", ErrOutOfRange, index, l.Len())
		}
		old := l.Set(at, element)
		s.didToList(l, effect.Effect{Op: effect.ListSet, Data: element, Number: int64(at)}, func() { l.Set(at, old) })
		return nil
	})
}

// LRem removes the first count elements that equal element, or the last ones if
// count is negative, or all if it is zero. It returns how many it removed.
func (k Keyspace) LRem(key string, count int, element string) (removed int, err error) {
	err = lists.shrink(k, key, func(s *slot, l *list.List) {
		count = max(count, -l.Len())
		before := l.Clone()
		if removed = l.Remove(element, count); removed > 0 {
			s.didToList(l, effect.Effect{Op: effect.ListRemove, Data: element, Number: int64(count)}, func() { *l = *before })
		}
	})
	return outcome(removed, err)
}

// LTrim keeps only the elements that LRange would return.
func (k Keyspace) LTrim(key string, start, stop int) error {
	return lists.shrink(k, key, func(s *slot, l *list.List) {
		first, n := span(start, stop, l.Len())
		if n == 0 {
			s.delete()
			return
		}
		s.drop(l, Right, l.Len()-first-n)
		s.drop(l, Left, first)
	})
}

// didToList numbers the change, since a list's effects must not be applied twice.
func (s *slot) didToList(l *list.List, e effect.Effect, undo func()) {
	l.Version++
	e.Version = l.Version
	s.did(e, undo)
}

func (s *slot) push(l *list.List, end End, element string) {
	if end == Left {
		l.PushFront(element)
		s.didToList(l, effect.Effect{Op: effect.ListPushFront, Data: element}, func() { l.DropFront(1) })
	} else {
		l.PushBack(element)
		s.didToList(l, effect.Effect{Op: effect.ListPushBack, Data: element}, func() { l.DropBack(1) })
	}
}

func (s *slot) pop(l *list.List, end End) string {
	if end == Left {
		element := l.PopFront()
		s.didToList(l, effect.Effect{Op: effect.ListDropFront, Number: 1}, func() { l.PushFront(element) })
		return element
	}
	element := l.PopBack()
	s.didToList(l, effect.Effect{Op: effect.ListDropBack, Number: 1}, func() { l.PushBack(element) })
	return element
}

// drop pops a few elements, since the clone that undoes more costs a word or so for each chunk.
func (s *slot) drop(l *list.List, end End, n int) {
	const few = 8
	if n <= few {
		for range n {
			s.pop(l, end)
		}
		return
	}
	before, e := l.Clone(), effect.Effect{Op: effect.ListDropFront, Number: int64(n)}
	if end == Left {
		l.DropFront(n)
	} else {
		l.DropBack(n)
		e.Op = effect.ListDropBack
	}
	s.didToList(l, e, func() { *l = *before })
}
