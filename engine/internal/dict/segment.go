package dict

import (
	"slices"

	"github.com/freshet-cache/freshet/internal/heapsize"
)

const hashBits = 32

// A segment holds the items whose hashes share their top depth bits. It probes
// linearly, and has a free slot unless it has no slots at all.
type segment[T Item] struct {
	hashes []uint32 // zero where the slot is free
	items  []T
	count  int32
	depth  uint8
}

// newSegment returns a segment that the given number of items fill a little over half.
func newSegment[T Item](depth uint8, room int) segment[T] {
	if room == 0 {
		return segment[T]{depth: depth}
	}
	// Grow rounds up as the allocator does, and those slots cost nothing.
	items := slices.Grow([]T(nil), room*5/3+1)
	return segment[T]{hashes: make([]uint32, cap(items)), items: items[:cap(items)], depth: depth}
}

func (s *segment[T]) full() bool   { return (int(s.count)+1)*6 > len(s.items)*5 }
func (s *segment[T]) sparse() bool { return int(s.count)*4 < len(s.items) }

func (s *segment[T]) slotBytes() int64 {
	return heapsize.Alloc(int64(len(s.hashes))*hashBits/8, false) + arrayBytes[T](len(s.items))
}

// span returns how many hashes belong to the segment.
func (s *segment[T]) span() uint64 { return 1 << (hashBits - s.depth) }

// home returns the first slot to try. It rises with the hash, which scans rely on.
func (s *segment[T]) home(hash uint32) int {
	return int(uint64(hash<<s.depth) * uint64(len(s.hashes)) >> hashBits)
}

func (s *segment[T]) after(slot int) int {
	if slot+1 == len(s.hashes) {
		return 0
	}
	return slot + 1
}

// distance returns how many probes lead from one slot to another.
func (s *segment[T]) distance(from, to int) int {
	if to < from {
		to += len(s.hashes)
	}
	return to - from
}

func (s *segment[T]) find(hash uint32, key string) (slot int, ok bool) {
	if s.count == 0 {
		return 0, false
	}
	for slot = s.home(hash); s.hashes[slot] != 0; slot = s.after(slot) {
		if s.hashes[slot] == hash && s.items[slot].Key() == key {
			return slot, true
		}
	}
	return 0, false
}

func (s *segment[T]) add(hash uint32, item T) {
	slot := s.home(hash)
	for s.hashes[slot] != 0 {
		slot = s.after(slot)
	}
	s.hashes[slot], s.items[slot] = hash, item
	s.count++
}

func (s *segment[T]) addAll(from *segment[T]) {
	for slot, hash := range from.hashes {
		if hash != 0 {
			s.add(hash, from.items[slot])
		}
	}
}

// remove frees a slot, and moves back the items whose probes led across it.
func (s *segment[T]) remove(hole int) {
	for slot := s.after(hole); s.hashes[slot] != 0; slot = s.after(slot) {
		if s.distance(s.home(s.hashes[slot]), slot) >= s.distance(hole, slot) {
			s.hashes[hole], s.items[hole] = s.hashes[slot], s.items[slot]
			hole = slot
		}
	}
	var none T
	s.hashes[hole], s.items[hole] = 0, none
	s.count--
}
