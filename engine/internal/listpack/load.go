package listpack

import (
	"bytes"
	"fmt"
)

// Load checks bytes from outside, and returns a copy of them and their number of entries.
func Load(data []byte) (p Pack, count int, err error) {
	if count, err = Check(data); err != nil {
		return nil, 0, err
	}
	return Pack(data).Clone(), count, nil
}

// Check is Load without the copy.
func Check(p Pack) (count int, err error) {
	for pos := 0; pos < len(p); pos = p.Next(pos) {
		if !p.complete(pos) {
			return 0, fmt.Errorf("listpack: the entry at byte %d is cut short or its ends differ", pos)
		}
		if !p.shortest(pos) {
			return 0, fmt.Errorf("listpack: the entry at byte %d is not in its shortest form", pos)
		}
		count++
	}
	return count, nil
}

// complete reports whether the entry at pos lies within p and reads the same from both ends.
func (p Pack) complete(pos int) bool {
	tag := p[pos]
	room := len(p) - pos - int(overheads[tag])
	if room < 0 {
		return false
	}
	var size []byte
	if isLong(tag) {
		size = p[pos+1:][:widthOf(tag)]
	}
	if readUint(size) > uint64(room) {
		return false
	}
	last := p.Next(pos) - 1
	return p[last] == tag && bytes.HasSuffix(p[:last], size)
}

func (p Pack) shortest(pos int) bool {
	if n, ok := p.Int(pos); ok {
		return p[pos] == intFrame(n).tag
	}
	text := p.Text(pos)
	_, isInt := parseInt(text)
	return !isInt && p[pos] == textFrame(len(text)).tag
}
