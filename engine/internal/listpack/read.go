package listpack

import (
	"iter"
	"strconv"
)

// A Pack is a sequence of strings; nil is the empty one. It does not store its
// number of entries: an owner that needs that in O(1) keeps it.
//
// An entry is named by its position, a byte offset: 0 is the first entry and
// len(p) is the end. A write moves every position after the one it is given.
// Like append, it may change p's bytes in place, and returns the pack to use from then on.
type Pack []byte

// Next returns the position after the entry at pos.
func (p Pack) Next(pos int) int {
	tag := p[pos]
	next := pos + int(overheads[tag])
	if isLong(tag) {
		next += int(readUint(p[pos+1:][:widthOf(tag)]))
	}
	return next
}

// Prev returns the position of the entry before pos, which may be the end but not 0.
func (p Pack) Prev(pos int) int {
	tag := p[pos-1]
	prev := pos - int(overheads[tag])
	if isLong(tag) {
		prev -= int(readUint(p[pos-1-widthOf(tag) : pos-1]))
	}
	return prev
}

// Skip returns the position n entries after pos, or before it if n is negative.
func (p Pack) Skip(pos, n int) int {
	for ; n > 0; n-- {
		pos = p.Next(pos)
	}
	for ; n < 0; n++ {
		pos = p.Prev(pos)
	}
	return pos
}

// Seek returns the position of entry i of the count that p holds, walking from the nearer end.
func (p Pack) Seek(i, count int) int {
	if i <= count/2 {
		return p.Skip(0, i)
	}
	return p.Skip(len(p), i-count)
}

// Int returns the entry at pos, if it is an integer.
func (p Pack) Int(pos int) (int64, bool) {
	switch tag := p[pos]; {
	case tag < tagShort:
		return int64(tag), true
	case tag >= tagInt13:
		return int64(int8(tag<<3)>>3)<<8 | int64(p[pos+1]), true
	case tag&^7 == tagWide:
		spare := 64 - 8*widthOf(tag)
		return int64(readUint(p[pos+1:][:widthOf(tag)])) << spare >> spare, true
	}
	return 0, false
}

// Text returns the entry at pos, which must not be an integer, without copying
// it. The bytes are valid until the next write.
func (p Pack) Text(pos int) []byte {
	edge := 1
	if tag := p[pos]; isLong(tag) {
		edge += widthOf(tag)
	}
	return p[pos+edge : p.Next(pos)-edge]
}

// At returns a copy of the entry at pos.
func (p Pack) At(pos int) string {
	if n, ok := p.Int(pos); ok {
		return strconv.FormatInt(n, 10)
	}
	return string(p.Text(pos))
}

// Compare orders the entry at pos against v as strings.Compare does, without allocating.
func (p Pack) Compare(pos int, v string) int {
	var digits [20]byte
	var text []byte
	if n, ok := p.Int(pos); ok {
		text = strconv.AppendInt(digits[:0], n, 10)
	} else {
		text = p.Text(pos)
	}
	switch {
	case string(text) < v:
		return -1
	case string(text) > v:
		return 1
	}
	return 0
}

// Values yields a copy of each entry from pos on.
func (p Pack) Values(pos int) iter.Seq[string] {
	return func(yield func(string) bool) {
		for at := pos; at < len(p) && yield(p.At(at)); {
			at = p.Next(at)
		}
	}
}

// Find returns the position of the first entry equal to v, or -1. It looks at
// the entry at pos and at every stride-th after it: 2 searches the keys of pairs.
func (p Pack) Find(pos int, v string, stride int) int {
	want := frameOf(v)
	for skip := 0; pos < len(p); pos, skip = p.Next(pos), skip-1 {
		if skip > 0 {
			continue
		}
		if p[pos] == want.tag && p.holds(pos, want, v) {
			return pos
		}
		skip = stride
	}
	return -1
}

// holds reports whether the entry at pos, which has the tag of want, is v.
func (p Pack) holds(pos int, want frame, v string) bool {
	if want.width == 0 && want.text > 0 {
		// Keys often share a prefix, so their last bytes tell them apart soonest.
		return p[pos+len(v)] == v[len(v)-1] && string(p[pos+1:][:len(v)]) == v
	}
	if n, ok := p.Int(pos); ok {
		return want.width == 0 || n == int64(want.number)
	}
	return string(p.Text(pos)) == v
}
