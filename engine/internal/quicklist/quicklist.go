// Package quicklist keeps a long sequence of strings as a deque of listpacks of
// at most 8 KB, so that a write moves little and an element costs no pointer.
//
// It knows nothing of locks: many may read or one may write. Indexes and counts
// must be in range. Strings are copied on the way in and on the way out.
package quicklist

import (
	"iter"
	"unsafe"

	"github.com/freshet-cache/freshet/internal/heapsize"
)

// A List is a sequence of chunks, none of them empty. The zero value is empty.
type List struct {
	chunks deque
	// Sums over the chunks.
	count, size int
	bytes       int64
}

// Len returns the number of elements.
func (l *List) Len() int { return l.count }

// Size returns the length of all the listpacks together.
func (l *List) Size() int { return l.size }

// Bytes returns the heap that l holds, including itself and what it shares with clones.
func (l *List) Bytes() int64 {
	slots := int64(len(l.chunks.slots)) * int64(unsafe.Sizeof(Chunk{}))
	return heapsize.Alloc(int64(unsafe.Sizeof(*l)), true) + heapsize.Alloc(slots, true) + l.bytes
}

// Index returns element i.
func (l *List) Index(i int) string {
	at, i := l.locate(i)
	return l.chunks.all()[at].Index(i)
}

// Range yields n elements, from start on.
func (l *List) Range(start, n int) iter.Seq[string] {
	return func(yield func(string) bool) {
		at, skip := l.locate(start)
		for left := n; left > 0; at, skip = at+1, 0 {
			c := &l.chunks.all()[at]
			take := min(left, c.Len()-skip)
			if !c.walk(skip, take, yield) {
				return
			}
			left -= take
		}
	}
}

// Chunks yields the listpacks in order. They are valid until the next write.
func (l *List) Chunks() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for _, c := range l.chunks.all() {
			if !yield(c.pack) {
				return
			}
		}
	}
}

// Flatten returns a copy of all the elements in one chunk.
func (l *List) Flatten() (whole Chunk) {
	for _, c := range l.chunks.all() {
		whole.Join(c)
	}
	return whole
}

// Clone returns a list that shares l's listpacks until either writes to them.
// It counts as a write to l. The clone may be read while l is written.
func (l *List) Clone() *List {
	clone := *l
	clone.chunks.slots = make([]Chunk, len(l.chunks.slots))
	for i := range l.chunks.all() {
		clone.chunks.all()[i] = l.chunks.all()[i].Clone()
	}
	return &clone
}

// locate returns the chunk that holds element i and the index within it, walking from the nearer end.
func (l *List) locate(i int) (at, within int) {
	chunks := l.chunks.all()
	if i < l.count/2 {
		for ; i >= chunks[at].Len(); at++ {
			i -= chunks[at].Len()
		}
		return at, i
	}
	for at, i = len(chunks), i-l.count; i < 0; {
		at--
		i += chunks[at].Len()
	}
	return at, i
}
