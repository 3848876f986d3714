package quicklist

import "github.com/freshet-cache/freshet/engine/internal/listpack"

// PushFront adds v before the first element.
func (l *List) PushFront(v string) {
	if l.count == 0 || !l.chunks.all()[0].Fits(listpack.Size(v)) {
		l.replace(0, 0, Chunk{})
	}
	l.edit(0, func(c *Chunk) { c.PushFront(v) })
}

// PushBack adds v after the last element.
func (l *List) PushBack(v string) {
	if end := l.end(); end == 0 || !l.chunks.all()[end-1].Fits(listpack.Size(v)) {
		l.replace(end, end, Chunk{})
	}
	l.edit(l.end()-1, func(c *Chunk) { c.PushBack(v) })
}

// Join adds the elements of c at the end. It takes c over, whatever its size.
func (l *List) Join(c Chunk) {
	end := l.end()
	l.replace(end, end, c.split()...)
	l.merge(end, l.end())
}

// Set replaces element i.
func (l *List) Set(i int, v string) (old string) {
	at, i := l.locate(i)
	l.edit(at, func(c *Chunk) { old = c.Set(i, v) })
	end := at + 1
	if c := l.chunks.all()[at]; !c.Fits(0) {
		pieces := c.split()
		l.replace(at, end, pieces...)
		end = at + len(pieces)
	}
	l.merge(at, end)
	return old
}

// DropFront removes the first n elements.
func (l *List) DropFront(n int) {
	whole := 0
	for chunks := l.chunks.all(); n > 0 && n >= chunks[whole].Len(); whole++ {
		n -= chunks[whole].Len()
	}
	if whole > 0 {
		l.replace(0, whole)
	}
	if n > 0 {
		l.edit(0, func(c *Chunk) { c.DropFront(n) })
	}
}

// DropBack removes the last n elements.
func (l *List) DropBack(n int) {
	kept := l.end()
	for chunks := l.chunks.all(); n > 0 && n >= chunks[kept-1].Len(); kept-- {
		n -= chunks[kept-1].Len()
	}
	if kept < l.end() {
		l.replace(kept, l.end())
	}
	if n > 0 {
		l.edit(kept-1, func(c *Chunk) { c.DropBack(n) })
	}
}

// Remove removes up to limit elements equal to v: the first, or with fromBack the last.
func (l *List) Remove(v string, limit int, fromBack bool) (removed int) {
	end, seen := l.end(), 0
	for ; seen < end && removed < limit; seen++ {
		at := seen
		if fromBack {
			at = end - 1 - seen
		}
		l.edit(at, func(c *Chunk) { removed += c.Remove(v, limit-removed, fromBack) })
	}
	if fromBack {
		l.merge(end-seen, end)
	} else {
		l.merge(0, seen)
	}
	return removed
}

// merge drops the empty chunks from one index up to another, and joins those
// that fit together, looking one chunk further on each side.
func (l *List) merge(from, to int) {
	from, to = max(from-1, 0), min(to+1, l.end())
	chunks, kept := l.chunks.all(), from
	for at := from; at < to; at++ {
		switch c := chunks[at]; {
		case c.Len() == 0:
		case kept > from && chunks[kept-1].Fits(c.Size()):
			l.edit(kept-1, func(into *Chunk) { into.Join(c) })
		default:
			// A swap, so that what is discarded ends up behind what is kept, still counted.
			chunks[kept], chunks[at] = c, chunks[kept]
			kept++
		}
	}
	if kept < to {
		l.replace(kept, to)
	}
}

func (l *List) end() int { return len(l.chunks.all()) }

// edit changes one chunk and keeps the sums right.
func (l *List) edit(at int, change func(*Chunk)) {
	c := &l.chunks.all()[at]
	l.tally(c, -1)
	change(c)
	l.tally(c, 1)
}

// replace swaps a run of chunks for another and keeps the sums right.
func (l *List) replace(from, to int, chunks ...Chunk) {
	for at := from; at < to; at++ {
		l.tally(&l.chunks.all()[at], -1)
	}
	for i := range chunks {
		l.tally(&chunks[i], 1)
	}
	l.chunks.replace(from, to, chunks...)
}

func (l *List) tally(c *Chunk, sign int) {
	l.count += sign * c.Len()
	l.size += sign * c.Size()
	l.bytes += int64(sign) * c.Bytes()
}
