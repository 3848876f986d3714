package quicklist

import (
	"iter"

	"github.com/freshet-cache/freshet/engine/internal/listpack"
)

// ChunkBytes is the most that a chunk of a [List] holds, unless it has only one element.
const ChunkBytes = 8192

// A Chunk is a counted listpack that is copied on write. It has the methods of
// a [List], so that a short list needs nothing more. The zero value is empty.
type Chunk struct {
	pack  listpack.Pack
	count uint32
	// shared is set while a clone may be reading pack.
	shared bool
}

// LoadChunk checks a listpack from outside and copies it.
func LoadChunk(data []byte) (Chunk, error) {
	pack, count, err := listpack.Load(data)
	return Chunk{pack: pack, count: uint32(count)}, err
}

// Len returns the number of elements.
func (c *Chunk) Len() int { return int(c.count) }

// Size returns the length of the listpack.
func (c *Chunk) Size() int { return len(c.pack) }

// Bytes returns the heap that c refers to.
func (c *Chunk) Bytes() int64 { return c.pack.Bytes() }

// Fits reports whether size more bytes leave c within [ChunkBytes].
func (c *Chunk) Fits(size int) bool { return c.Size()+size <= ChunkBytes }

// Clone returns a chunk that later writes to c leave alone. It counts as a write.
func (c *Chunk) Clone() Chunk {
	c.shared = true
	return *c
}

// Index returns element i.
func (c *Chunk) Index(i int) string { return c.pack.At(c.seek(i)) }

// Range yields n elements, from start on.
func (c *Chunk) Range(start, n int) iter.Seq[string] {
	return func(yield func(string) bool) { c.walk(start, n, yield) }
}

// Chunks yields the listpack, unless it is empty.
func (c *Chunk) Chunks() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		if c.count > 0 {
			yield(c.pack)
		}
	}
}

// PushFront adds v before the first element.
func (c *Chunk) PushFront(v string) { c.pack, c.count = c.own().Insert(0, v), c.count+1 }

// PushBack adds v after the last element.
func (c *Chunk) PushBack(v string) { c.pack, c.count = c.own().Append(v), c.count+1 }

// Set replaces element i.
func (c *Chunk) Set(i int, v string) (old string) {
	pos := c.seek(i)
	old = c.pack.At(pos)
	c.pack = c.own().Replace(pos, v)
	return old
}

// DropFront removes the first n elements.
func (c *Chunk) DropFront(n int) { c.cut(0, c.seek(n), n) }

// DropBack removes the last n elements.
func (c *Chunk) DropBack(n int) { c.cut(c.seek(c.Len()-n), c.Size(), n) }

// Remove removes up to limit elements equal to v: the first, or with fromBack the last.
func (c *Chunk) Remove(v string, limit int, fromBack bool) (removed int) {
	first, matches := c.pack.Find(0, v, 1), 0
	for pos := first; pos >= 0; pos = c.findAfter(pos, v) {
		if matches++; matches == limit && !fromBack {
			break
		}
	}
	for ; matches > limit; matches-- {
		first = c.findAfter(first, v)
	}
	if matches > 0 {
		c.pack, c.count = c.own().Remove(first, v, matches), c.count-uint32(matches)
	}
	return matches
}

// Join adds the elements of other at the end.
func (c *Chunk) Join(other Chunk) { c.pack, c.count = c.own().Join(other.pack), c.count+other.count }

func (c *Chunk) seek(i int) int { return c.pack.Seek(i, c.Len()) }

func (c *Chunk) findAfter(pos int, v string) int { return c.pack.Find(c.pack.Next(pos), v, 1) }

// walk reports whether yield wants more.
func (c *Chunk) walk(start, n int, yield func(string) bool) bool {
	for pos := c.seek(start); n > 0; pos, n = c.pack.Next(pos), n-1 {
		if !yield(c.pack.At(pos)) {
			return false
		}
	}
	return true
}

func (c *Chunk) cut(from, to, n int) { c.pack, c.count = c.own().Cut(from, to), c.count-uint32(n) }

// own returns the listpack, safe to write.
func (c *Chunk) own() listpack.Pack {
	if c.shared {
		c.pack, c.shared = c.pack.Clone(), false
	}
	return c.pack
}

// split returns c in pieces that a List may hold.
func (c *Chunk) split() (pieces []Chunk) {
	if c.Fits(0) || c.count == 1 {
		return []Chunk{*c}
	}
	for rest := c.pack; len(rest) > 0; {
		end, count := rest.Next(0), uint32(1)
		for end < len(rest) && rest.Next(end) <= ChunkBytes {
			end, count = rest.Next(end), count+1
		}
		pieces = append(pieces, Chunk{pack: rest[:end].Clone(), count: count})
		rest = rest[end:]
	}
	return pieces
}
