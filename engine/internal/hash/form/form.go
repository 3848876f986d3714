// Package form holds a collection's small form or its large one in two words.
// A slice beside a pointer takes four, which is a tenth of all that a key with
// a few elements costs. The package knows nothing of what either form contains.
package form

import (
	"encoding/binary"
	"unsafe"
)

// A Small of up to tinyBytes, such as a set of one or two integers, needs no
// allocation: its first eight bytes take the place of the length and capacity,
// and the place in marks that the pointer has gives its length and ninth byte.
const tinyBytes = 9

var marks [tinyBytes << 8]byte

// An Either is a Small of less than 4 GiB, or a pointer to a Large. The zero
// Either is an empty Small.
type Either[Small ~[]byte, Large any] struct {
	pointer          unsafe.Pointer
	length, capacity uint32 // both zero for a Large
}

// mark returns the place that e has in marks, if it holds a tiny Small.
func (e *Either[Small, Large]) mark() (place uintptr, isTiny bool) {
	place = uintptr(e.pointer) - uintptr(unsafe.Pointer(&marks))
	return place, place < uintptr(len(marks))
}

// Small returns the small form, or nil if e holds the large one. It may be a
// copy, so a write to it must end with SetSmall.
func (e *Either[Small, Large]) Small() Small {
	if place, isTiny := e.mark(); isTiny {
		var tiny [16]byte // the least that the small forms allocate themselves
		binary.LittleEndian.PutUint64(tiny[:], uint64(e.length)|uint64(e.capacity)<<32)
		tiny[tinyBytes-1] = byte(place)
		return tiny[:place>>8+1]
	}
	if e.capacity == 0 {
		return nil
	}
	return unsafe.Slice((*byte)(e.pointer), e.capacity)[:e.length]
}

// SmallBytes returns the memory that the small form takes outside e.
func (e *Either[Small, Large]) SmallBytes() int64 {
	if _, isTiny := e.mark(); isTiny {
		return 0
	}
	return int64(e.capacity)
}

// Large returns the large form, or nil if e holds the small one.
func (e *Either[Small, Large]) Large() *Large {
	if _, isTiny := e.mark(); isTiny || e.capacity != 0 {
		return nil
	}
	return (*Large)(e.pointer)
}

// SetSmall replaces what e holds.
func (e *Either[Small, Large]) SetSmall(s Small) {
	switch {
	case len(s) == 0:
		*e = Either[Small, Large]{}
	case len(s) <= tinyBytes:
		var tiny [tinyBytes]byte
		copy(tiny[:], s)
		e.pointer = unsafe.Pointer(&marks[(len(s)-1)<<8|int(tiny[tinyBytes-1])])
		e.length, e.capacity = binary.LittleEndian.Uint32(tiny[:]), binary.LittleEndian.Uint32(tiny[4:])
	default:
		e.pointer, e.length, e.capacity = unsafe.Pointer(unsafe.SliceData(s)), uint32(len(s)), uint32(cap(s))
	}
}

// SetLarge replaces what e holds.
func (e *Either[Small, Large]) SetLarge(l *Large) {
	e.pointer, e.length, e.capacity = unsafe.Pointer(l), 0, 0
}
