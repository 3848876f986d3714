package engine

import (
	"slices"

	"github.com/freshet-cache/freshet/engine/internal/effect"
)

// A buffer is a string that changes in place.
type buffer struct {
	data []byte
}

// asBuffer copies a string of another kind, and makes any other value empty.
func asBuffer(v value) value { return bufferValue([]byte(v.peek())) }

func (b *buffer) patch(offset int, text string) {
	if length, end := len(b.data), offset+len(text); end > cap(b.data) {
		// An eighth to spare keeps appending linear, and wastes less than append would.
		grown := slices.Grow([]byte(nil), max(end, length+length/8))[:end]
		copy(grown, b.data)
		b.data = grown
	} else if end > length {
		b.data = b.data[:end]
		clear(b.data[length:]) // of what an undone write has left
	}
	copy(b.data[offset:], text)
}

// patch writes text into the string at offset.
func (s *slot) patch(offset int, text string) error {
	if err := s.tx.keys.store.checkString(int64(offset) + int64(len(text))); err != nil {
		return err
	}
	if s.value.kind() != kindBuffer {
		s.put(asBuffer(s.value))
	}
	b := referent[buffer](s.value)
	old := b.data
	at := min(offset, len(old))
	overwritten := slices.Clone(old[at:min(offset+len(text), len(old))])
	b.patch(offset, text)
	s.did(effect.Effect{Op: effect.Patch, Data: text, Number: int64(offset)}, func() {
		b.data = old
		copy(old[at:], overwritten)
	})
	return nil
}
