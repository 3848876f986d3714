package table

import (
	"math/bits"
	"sync/atomic"
)

// A directory has a place for each value of a hash's top depth bits. A
// shallower segment fills several places in a row.
type directory[K comparable, V any] struct {
	depth    uint32
	segments []atomic.Pointer[segment[K, V]]
}

func newDirectory[K comparable, V any](depth uint32) *directory[K, V] {
	return &directory[K, V]{depth: depth, segments: make([]atomic.Pointer[segment[K, V]], 1<<depth)}
}

// index shifts in two steps so that a depth of zero needs no branch.
func (d *directory[K, V]) index(hash uint64) uint64 { return hash >> 1 >> (^d.depth & 63) }

func (d *directory[K, V]) segment(hash uint64) *segment[K, V] {
	return d.segments[d.index(hash)].Load()
}

// install makes s the segment for hash and for all others in its span.
func (d *directory[K, V]) install(s *segment[K, V], hash uint64) {
	places := uint64(1) << (d.depth - s.depth)
	first := d.index(hash) &^ (places - 1)
	for i := range places {
		d.segments[first+i].Store(s)
	}
}

// resize gives the directory another depth, which no segment may exceed.
func (t *Table[K, V]) resize(depth uint32) {
	old, dir := t.dir.Load(), newDirectory[K, V](depth)
	shrinks := depth < old.depth
	t.deepest = 0
	for i := range dir.segments {
		s := old.segment(uint64(i) << (64 - depth))
		dir.segments[i].Store(s)
		if shrinks && s.depth == depth {
			t.deepest++
		}
	}
	t.dir.Store(dir)
}

// split replaces s, the segment for hash, with two, and returns the one for hash.
func (t *Table[K, V]) split(s *segment[K, V], hash uint64) *segment[K, V] {
	depth := s.depth + 1
	if depth > t.dir.Load().depth {
		t.resize(depth)
	}
	own, other := newSegment[K, V](depth), newSegment[K, V](depth)
	own.due, other.due = s.due, s.due
	bit := own.span()
	// All keys are read first: the atomic stores of add would make each cache miss wait for the last.
	var hashes [segmentGroups * groupSlots]uint64
	var items [len(hashes)]*Item[K, V]
	n := 0
	s.each(func(_ uint, _ int, item *Item[K, V]) { items[n], n = item, n+1 })
	for i, item := range items[:n] {
		hashes[i] = t.Hash(item.Key)
	}
	for i, h := range hashes[:n] {
		if (h^hash)&bit == 0 {
			own.add(h, items[i])
		} else {
			other.add(h, items[i])
		}
	}
	dir := t.dir.Load()
	dir.install(own, hash)
	dir.install(other, hash^bit)
	t.segments++
	if depth == dir.depth {
		t.deepest += 2
	}
	return own
}

// shrink merges s, the segment for hash, with its twin for as long as both are sparse.
func (t *Table[K, V]) shrink(s *segment[K, V], hash uint64) {
	for s.depth > 0 && s.count <= mergeAt {
		dir := t.dir.Load()
		twin := dir.segment(hash ^ s.span())
		if twin.depth != s.depth || s.count+twin.count > mergeAt {
			return
		}
		merged := newSegment[K, V](s.depth - 1)
		merged.due = min(s.due, twin.due)
		move := func(_ uint, _ int, item *Item[K, V]) { merged.add(t.Hash(item.Key), item) }
		s.each(move)
		twin.each(move)
		dir.install(merged, hash)
		t.segments--
		if s.depth == dir.depth {
			if t.deepest -= 2; t.deepest == 0 {
				t.resize(merged.depth)
			}
		}
		s = merged
	}
}

// Reserve gives an empty table at once the segments that n items would split it into.
func (t *Table[K, V]) Reserve(n int) {
	if t.items > 0 || n <= splitAt {
		return
	}
	dir := newDirectory[K, V](uint32(bits.Len(uint((n - 1) / splitAt))))
	for i := range dir.segments {
		dir.segments[i].Store(newSegment[K, V](dir.depth))
	}
	t.dir.Store(dir)
	t.segments, t.deepest = len(dir.segments), len(dir.segments)
}
