package listpack

import "github.com/freshet-cache/freshet/internal/heapsize"

// Append adds values at the end.
func (p Pack) Append(values ...string) Pack { return p.Insert(len(p), values...) }

// Insert adds values before the entry at pos, or at the end.
func (p Pack) Insert(pos int, values ...string) Pack {
	size := 0
	for _, v := range values {
		size += Size(v)
	}
	p = p.splice(pos, pos, size)
	gap := p[pos:]
	for _, v := range values {
		gap = frameOf(v).put(gap, v)
	}
	return p
}

// Replace sets the entry at pos to v.
func (p Pack) Replace(pos int, v string) Pack {
	f := frameOf(v)
	p = p.splice(pos, p.Next(pos), f.size())
	f.put(p[pos:], v)
	return p
}

// Delete removes n entries, starting with the one at pos.
func (p Pack) Delete(pos, n int) Pack { return p.Cut(pos, p.Skip(pos, n)) }

// Cut removes the entries from one position up to another.
func (p Pack) Cut(from, to int) Pack { return p.splice(from, to, 0) }

// Remove removes the first n entries equal to v from pos on, or all if there are fewer.
func (p Pack) Remove(pos int, v string, n int) Pack {
	kept := pos
	for ; n > 0; n-- {
		match := p.Find(pos, v, 1)
		if match < 0 {
			break
		}
		next := p.Next(match)
		kept += copy(p[kept:], p[pos:match])
		pos = next
	}
	return p.Cut(kept, pos)
}

// Join adds the entries of other at the end.
func (p Pack) Join(other Pack) Pack {
	end := len(p)
	p = p.splice(end, end, len(other))
	copy(p[end:], other)
	return p
}

// Clone returns a copy that shares no memory with p.
func (p Pack) Clone() Pack { return Pack(nil).Join(p) }

// Bytes returns the heap that p holds, provided that this package allocated it.
func (p Pack) Bytes() int64 { return int64(cap(p)) }

// splice puts a gap of size bytes in place of p[from:to].
func (p Pack) splice(from, to, size int) Pack {
	total := len(p) - (to - from) + size
	if total == 0 {
		return nil
	}
	// The eighth spares a pack that hovers around a size class a copy at every write.
	if total > cap(p) || total < len(p) && cap(p) > capacity(total+total/8) {
		moved := make(Pack, total, capacity(total))
		copy(moved, p[:from])
		copy(moved[from+size:], p[to:])
		return moved
	}
	if to != from+size {
		copy(p[from+size:total], p[to:])
	}
	return p[:total]
}

// capacity returns all that the allocator would set aside for size bytes.
func capacity(size int) int {
	const tinyBlock = 16 // smaller objects share a block, and any one keeps it alive
	return int(heapsize.Alloc(int64(max(size, tinyBlock)), false))
}
