package dict

const (
	splitAt = 768
	mergeAt = splitAt / 3
	// Past maxDepth a segment grows instead. It takes billions of items.
	maxDepth = 22
)

// A directory has an entry for each value of a hash's top depth bits. A segment
// of a lesser depth fills several entries in a row.
type directory[T Item] struct {
	segments     []*segment[T]
	count        int
	segmentBytes int64
	depth        uint8
	atDepth      [maxDepth + 1]int32 // the number of segments of each depth
}

func (dir *directory[T]) index(hash uint32) int { return int(uint64(hash) >> (hashBits - dir.depth)) }

func (dir *directory[T]) bytes() int64 {
	return arrayBytes[directory[T]](1) + arrayBytes[*segment[T]](len(dir.segments)) + dir.segmentBytes
}

// install makes s the segment of hash, and of all that share its top s.depth bits.
func (dir *directory[T]) install(s segment[T], hash uint32) {
	entries := 1 << (dir.depth - s.depth)
	first := dir.index(hash) &^ (entries - 1)
	for i := range entries {
		dir.segments[first+i] = &s
	}
	dir.atDepth[s.depth]++
	dir.segmentBytes += arrayBytes[segment[T]](1) + s.slotBytes()
}

// retire takes s off the books. Its entries are left for install to overwrite.
func (dir *directory[T]) retire(s *segment[T]) {
	dir.atDepth[s.depth]--
	dir.segmentBytes -= arrayBytes[segment[T]](1) + s.slotBytes()
}

func (dir *directory[T]) setDepth(depth uint8) {
	segments := make([]*segment[T], 1<<depth)
	for i := range segments {
		segments[i] = dir.segments[dir.index(uint32(i)<<(hashBits-depth))]
	}
	dir.segments, dir.depth = segments, depth
}

// split replaces the segment of hash with two.
func (d *Dict[T]) split(hash uint32) {
	if d.dir == nil {
		d.dir = &directory[T]{segments: make([]*segment[T], 1), count: int(d.only.count)}
		d.dir.install(d.only, 0)
		d.only = segment[T]{}
	}
	s := d.segment(hash)
	if s.depth == d.dir.depth {
		d.dir.setDepth(s.depth + 1)
	}
	bit, upper := uint32(s.span()/2), 0
	for _, held := range s.hashes {
		if held&bit != 0 {
			upper++
		}
	}
	low, high := newSegment[T](s.depth+1, int(s.count)-upper), newSegment[T](s.depth+1, upper)
	for slot, held := range s.hashes {
		if held&bit != 0 {
			high.add(held, s.items[slot])
		} else if held != 0 {
			low.add(held, s.items[slot])
		}
	}
	d.dir.retire(s)
	d.dir.install(low, hash&^bit)
	d.dir.install(high, hash|bit)
}

// merge joins the segment of hash with as many of its neighbours as hold few
// items between them.
func (d *Dict[T]) merge(hash uint32) {
	s := d.segment(hash)
	parts := append(make([]*segment[T], 0, maxDepth+1), s)
	depth, count := s.depth, s.count
	for ; depth > 0 && count <= mergeAt; depth-- {
		sibling := d.segment(hash ^ 1<<(hashBits-depth))
		if sibling.depth != depth || count+sibling.count > mergeAt {
			break
		}
		parts, count = append(parts, sibling), count+sibling.count
	}
	if depth == s.depth {
		return
	}
	merged := newSegment[T](depth, int(count))
	for _, part := range parts {
		merged.addAll(part)
		d.dir.retire(part)
	}
	if depth == 0 {
		d.only, d.dir = merged, nil
		return
	}
	d.dir.install(merged, hash)
	deepest := d.dir.depth
	for d.dir.atDepth[deepest] == 0 {
		deepest--
	}
	if deepest < d.dir.depth {
		d.dir.setDepth(deepest)
	}
}
