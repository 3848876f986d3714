// Package list is the engine's list type: one listpack while that fits 8 KB,
// otherwise a quicklist, until it has shrunk to half of that.
//
// It knows nothing of keys or locks: many may read or one may write. Indexes and
// counts must be in range. Strings are copied on the way in and on the way out.
package list

import (
	"iter"
	"math"
	"unsafe"

	"github.com/freshet-cache/freshet/engine/internal/listpack"
	"github.com/freshet-cache/freshet/engine/internal/quicklist"
	"github.com/freshet-cache/freshet/internal/heapsize"
)

// A List is a sequence of strings.
type List struct {
	// Version belongs to the caller. Clone copies it.
	Version uint64

	small quicklist.Chunk // empty while large is set
	large *quicklist.List
}

var ownBytes = heapsize.Alloc(int64(unsafe.Sizeof(List{})), true)

// An encoding is what both forms of a list can do.
type encoding interface {
	Len() int
	Bytes() int64
	Index(i int) string
	Range(start, n int) iter.Seq[string]
	Chunks() iter.Seq[[]byte]
	PushFront(v string)
	PushBack(v string)
	Set(i int, v string) (old string)
	DropFront(n int)
	DropBack(n int)
	Remove(v string, limit int, fromBack bool) (removed int)
	Join(c quicklist.Chunk)
}

// New returns an empty list.
func New() *List { return new(List) }

// Len returns the number of elements.
func (l *List) Len() int { return l.current().Len() }

// Bytes returns the heap that l holds, including itself and what it shares with clones.
func (l *List) Bytes() int64 { return ownBytes + l.current().Bytes() }

// Encoding returns "listpack" or "quicklist".
func (l *List) Encoding() string {
	if l.large != nil {
		return "quicklist"
	}
	return "listpack"
}

// Index returns element i.
func (l *List) Index(i int) string { return l.current().Index(i) }

// Range yields n elements, from start on.
func (l *List) Range(start, n int) iter.Seq[string] { return l.current().Range(start, n) }

// Chunks yields the listpacks in order, none of them empty. They are valid until the next write.
func (l *List) Chunks() iter.Seq[[]byte] { return l.current().Chunks() }

// PushFront adds v before the first element.
func (l *List) PushFront(v string) { l.withRoom(listpack.Size(v)).PushFront(v) }

// PushBack adds v after the last element.
func (l *List) PushBack(v string) { l.withRoom(listpack.Size(v)).PushBack(v) }

// PopFront removes and returns the first element.
func (l *List) PopFront() string {
	v := l.Index(0)
	l.DropFront(1)
	return v
}

// PopBack removes and returns the last element.
func (l *List) PopBack() string {
	v := l.Index(l.Len() - 1)
	l.DropBack(1)
	return v
}

// Set replaces element i.
func (l *List) Set(i int, v string) (old string) {
	old = l.current().Set(i, v)
	l.settle()
	return old
}

// DropFront removes the first n elements.
func (l *List) DropFront(n int) {
	l.current().DropFront(n)
	l.settle()
}

// DropBack removes the last n elements.
func (l *List) DropBack(n int) {
	l.current().DropBack(n)
	l.settle()
}

// Remove removes elements equal to v: the first count, the last -count, or with 0 all.
func (l *List) Remove(v string, count int) (removed int) {
	limit := max(count, -count)
	if limit <= 0 { // also math.MinInt, which has no opposite
		limit = math.MaxInt
	}
	removed = l.current().Remove(v, limit, count < 0)
	l.settle()
	return removed
}

// AppendChunk checks a listpack and adds a copy of its elements at the end.
// After an error the list is unchanged.
func (l *List) AppendChunk(data []byte) error {
	c, err := quicklist.LoadChunk(data)
	if err != nil {
		return err
	}
	if l.Len() == 0 && c.Fits(0) {
		l.small = c
	} else {
		l.withRoom(c.Size()).Join(c)
	}
	return nil
}

// Clone returns a list that shares l's listpacks until either writes to them.
// It counts as a write to l. The clone may be read while l is written.
func (l *List) Clone() *List {
	if l.large != nil {
		return &List{Version: l.Version, large: l.large.Clone()}
	}
	return &List{Version: l.Version, small: l.small.Clone()}
}

func (l *List) current() encoding {
	if l.large != nil {
		return l.large
	}
	return &l.small
}

// withRoom returns an encoding that can take size more bytes.
func (l *List) withRoom(size int) encoding {
	if l.large == nil && !l.small.Fits(size) {
		l.large = new(quicklist.List)
		l.large.Join(l.small)
		l.small = quicklist.Chunk{}
	}
	return l.current()
}

// settle changes the encoding if the size calls for it. The gap between the two
// limits keeps a list near one of them from converting at every write.
func (l *List) settle() {
	if l.large == nil {
		l.withRoom(0)
	} else if l.large.Size() <= quicklist.ChunkBytes/2 {
		l.small, l.large = l.large.Flatten(), nil
	}
}
