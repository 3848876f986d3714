package dict

import (
	"hash/maphash"
	"reflect"

	"github.com/freshet-cache/freshet/internal/heapsize"
)

// An Item is what a Dict holds. It is a pointer or a string, or contains one.
type Item interface {
	// Key must not change while the item is stored.
	Key() string
}

// A Dict holds at most one item for each key.
type Dict[T Item] struct {
	// Each Dict has its own seed. With a shared one, copying a Dict would insert
	// in the order of the hashes, and crowd one end of each segment.
	seed maphash.Seed
	only segment[T] // holds the items while dir is nil
	dir  *directory[T]
}

// Init prepares the zero Dict for use.
func (d *Dict[T]) Init() { d.seed = maphash.MakeSeed() }

// hash is never zero, which marks a free slot.
func (d *Dict[T]) hash(key string) uint32 { return uint32(maphash.String(d.seed, key)) | 1 }

func (d *Dict[T]) segment(hash uint32) *segment[T] {
	if d.dir == nil {
		return &d.only
	}
	return d.dir.segments[d.dir.index(hash)]
}

// Len returns the number of items.
func (d *Dict[T]) Len() int {
	if d.dir == nil {
		return int(d.only.count)
	}
	return d.dir.count
}

// Bytes returns the memory of the table, without the Dict itself and without
// what its items point to.
func (d *Dict[T]) Bytes() int64 {
	if d.dir == nil {
		return d.only.slotBytes()
	}
	return d.dir.bytes()
}

// Get returns the item with the given key.
func (d *Dict[T]) Get(key string) (item T, ok bool) {
	hash := d.hash(key)
	s := d.segment(hash)
	if slot, ok := s.find(hash, key); ok {
		return s.items[slot], true
	}
	return item, false
}

// Put stores item and returns the one that it replaces.
func (d *Dict[T]) Put(item T) (old T, replaced bool) {
	key := item.Key()
	hash := d.hash(key)
	s := d.segment(hash)
	if slot, ok := s.find(hash, key); ok {
		old, s.items[slot] = s.items[slot], item
		return old, true
	}
	if s.count >= splitAt && s.depth < maxDepth {
		d.split(hash)
		s = d.segment(hash)
	}
	if s.full() {
		d.resize(s, int(s.count)+1)
	}
	s.add(hash, item)
	if d.dir != nil {
		d.dir.count++
	}
	return old, false
}

// Delete removes and returns the item with the given key.
func (d *Dict[T]) Delete(key string) (old T, ok bool) {
	hash := d.hash(key)
	s := d.segment(hash)
	slot, ok := s.find(hash, key)
	if !ok {
		return old, false
	}
	old = s.items[slot]
	s.remove(slot)
	if d.dir != nil {
		d.dir.count--
		d.merge(hash)
		s = d.segment(hash)
	}
	if s.sparse() {
		d.resize(s, int(s.count))
	}
	return old, true
}

func (d *Dict[T]) resize(s *segment[T], room int) {
	resized := newSegment[T](s.depth, room)
	resized.addAll(s)
	if d.dir != nil {
		d.dir.segmentBytes += resized.slotBytes() - s.slotBytes()
	}
	*s = resized
}

// arrayBytes returns the memory of n values of a type that holds pointers.
func arrayBytes[T any](n int) int64 {
	return heapsize.Alloc(int64(n)*int64(reflect.TypeFor[T]().Size()), true)
}
