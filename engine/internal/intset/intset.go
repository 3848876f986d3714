// Package intset keeps a set of integers sorted in one byte slice. It knows
// nothing of locks, or of the size at which a hash table serves better.
//
// # Format
//
// The format is part of the engine's files. The empty set has no bytes. Any
// other is one byte that gives the width of a member (2, 4 or 8 bytes), then
// the members in ascending order, little-endian and in two's complement. The
// width grows when a member needs it, and does not shrink again.
package intset

import (
	"encoding/binary"
	"errors"
	"fmt"
	"sort"

	"github.com/freshet-cache/freshet/internal/heapsize"
)

// A Set is its own stored form; nil is the empty one. Like append, a write may
// change the bytes in place, and returns the set to use from then on.
type Set []byte

// Load checks bytes from outside and returns a copy of them.
func Load(data []byte) (Set, error) {
	if len(data) == 0 {
		return nil, nil
	}
	s := Set(data)
	if w := s.width(); w != 2 && w != 4 && w != 8 {
		return nil, fmt.Errorf("intset: the width is %d, not 2, 4 or 8", w)
	}
	if s.Len() == 0 || s.offset(s.Len()) != len(s) {
		return nil, errors.New("intset: a member is cut short")
	}
	for i := 1; i < s.Len(); i++ {
		if s.At(i-1) >= s.At(i) {
			return nil, fmt.Errorf("intset: member %d is out of order", i)
		}
	}
	return s.Clone(), nil
}

// Len returns the number of members.
func (s Set) Len() int {
	if len(s) == 0 {
		return 0
	}
	return (len(s) - 1) / s.width()
}

// Clone returns a copy that shares no memory with s.
func (s Set) Clone() Set {
	if len(s) == 0 {
		return nil
	}
	return s.withRoom(len(s))
}

// At returns the member that has i smaller ones.
func (s Set) At(i int) int64 {
	switch member := s[s.offset(i):]; s.width() {
	case 2:
		return int64(int16(binary.LittleEndian.Uint16(member)))
	case 4:
		return int64(int32(binary.LittleEndian.Uint32(member)))
	default:
		return int64(binary.LittleEndian.Uint64(member))
	}
}

// Has reports whether n is a member.
func (s Set) Has(n int64) bool {
	_, found := s.search(n)
	return found
}

// Add makes n a member, and reports whether it is new.
func (s Set) Add(n int64) (Set, bool) {
	i, found := s.search(n)
	if found {
		return s, false
	}
	if width := widthOf(n); len(s) == 0 || width > s.width() {
		s = s.widened(width)
	}
	size := len(s) + s.width()
	if size > cap(s) {
		s = s.withRoom(size)
	}
	s = s[:size]
	copy(s[s.offset(i+1):], s[s.offset(i):])
	s.put(i, n)
	return s, true
}

// Remove takes n out, and reports whether it was a member.
func (s Set) Remove(n int64) (Set, bool) {
	i, found := s.search(n)
	if !found {
		return s, false
	}
	if s.Len() == 1 {
		return nil, true
	}
	s = append(s[:s.offset(i)], s[s.offset(i+1):]...)
	// The eighth spares a set that hovers around a size class a copy at every write.
	if cap(s) > capacity(len(s)+len(s)/8) {
		s = s.Clone()
	}
	return s, true
}

func (s Set) width() int { return int(s[0]) }

func (s Set) offset(i int) int { return 1 + i*s.width() }

func (s Set) search(n int64) (i int, found bool) {
	count := s.Len()
	i = sort.Search(count, func(i int) bool { return s.At(i) >= n })
	return i, i < count && s.At(i) == n
}

func (s Set) put(i int, n int64) {
	var member [8]byte
	binary.LittleEndian.PutUint64(member[:], uint64(n))
	copy(s[s.offset(i):], member[:s.width()])
}

// widened returns the same members at a greater width, with room for one more.
func (s Set) widened(width int) Set {
	size := 1 + s.Len()*width
	wide := make(Set, size, capacity(size+width))
	wide[0] = byte(width)
	for i := range s.Len() {
		wide.put(i, s.At(i))
	}
	return wide
}

func (s Set) withRoom(size int) Set { return append(make(Set, 0, capacity(size)), s...) }

func widthOf(n int64) int {
	switch n {
	case int64(int16(n)):
		return 2
	case int64(int32(n)):
		return 4
	}
	return 8
}

// capacity returns all that the allocator would set aside for size bytes.
func capacity(size int) int {
	const tinyBlock = 16 // smaller objects share a block, and any one keeps it alive
	return int(heapsize.Alloc(int64(max(size, tinyBlock)), false))
}
