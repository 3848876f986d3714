// Package form holds a collection's small form or its large one in two words.
// A slice beside a pointer takes four, which is a tenth of all that a key with
// a few elements costs. The package knows nothing of what either form contains.
package form

import "unsafe"

// An Either is a Small of less than 4 GiB, or a pointer to a Large. The zero
// Either is an empty Small.
type Either[Small ~[]byte, Large any] struct {
	pointer          unsafe.Pointer
	length, capacity uint32 // both zero for a Large
}

// Small returns the small form, or nil if e holds the large one.
func (e *Either[Small, Large]) Small() Small {
	if e.capacity == 0 {
		return nil
	}
	return unsafe.Slice((*byte)(e.pointer), e.capacity)[:e.length]
}

// Large returns the large form, or nil if e holds the small one.
func (e *Either[Small, Large]) Large() *Large {
	if e.capacity != 0 {
		return nil
	}
	return (*Large)(e.pointer)
}

// SetSmall replaces what e holds.
func (e *Either[Small, Large]) SetSmall(s Small) {
	e.pointer, e.length, e.capacity = nil, uint32(len(s)), uint32(cap(s))
	if cap(s) > 0 {
		e.pointer = unsafe.Pointer(unsafe.SliceData(s))
	}
}

// SetLarge replaces what e holds.
func (e *Either[Small, Large]) SetLarge(l *Large) {
	e.pointer, e.length, e.capacity = unsafe.Pointer(l), 0, 0
}
