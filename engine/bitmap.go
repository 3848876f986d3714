package engine

import (
	"encoding/binary"
	"fmt"
	"math/bits"

	"github.com/freshet-cache/freshet/engine/internal/clock"
)

// place returns the byte that holds a bit, and the bit's mask in it.
func place(offset int64) (at int, mask byte, err error) {
	if offset < 0 || offset/8 >= maxStringBytes {
		return 0, 0, fmt.Errorf("%w: the bit offset is %d; use one from 0 to 2^32-1", ErrOutOfRange, offset)
	}
	return int(offset / 8), 0x80 >> (offset % 8), nil
}

func byteAt(text string, at int) byte {
	if at >= len(text) {
		return 0
	}
	return text[at]
}

// GetBit returns one bit of a string. Bit 0 is the highest of the first byte.
func (k Keyspace) GetBit(key string, offset int64) (on bool, err error) {
	at, mask, err := place(offset)
	if err == nil {
		err = k.readString(key, func(v value) { on = byteAt(v.peek(), at)&mask != 0 })
	}
	return on, err
}

// SetBit sets or clears one bit, and returns what it was. The string grows as
// needed, so a high offset takes much memory at once.
func (k Keyspace) SetBit(key string, offset int64, on bool) (was bool, err error) {
	at, mask, err := place(offset)
	if err != nil {
		return false, err
	}
	err = k.editString(key, func(s *slot) error {
		b := byteAt(s.value.peek(), at)
		if was = b&mask != 0; was != on {
			b ^= mask
		}
		return s.patch(at, string([]byte{b}))
	})
	return outcome(was, err)
}

// BitCount counts the set bits from bit start to bit stop, both included.
// Negative offsets count from the end, so 0 and -1 cover the string.
func (k Keyspace) BitCount(key string, start, stop int64) (count int64, err error) {
	err = k.readString(key, func(v value) {
		data := bytesOf(v.peek())
		first, n := stringSpan(start, stop, 8*int64(len(data)))
		if n == 0 {
			return
		}
		last := first + n - 1
		data = data[first/8 : last/8+1]
		count = -int64(bits.OnesCount8(data[0]>>(8-first%8)) + bits.OnesCount8(data[len(data)-1]<<(last%8+1)))
		for ; len(data) >= 8; data = data[8:] {
			count += int64(bits.OnesCount64(binary.LittleEndian.Uint64(data)))
		}
		for _, b := range data {
			count += int64(bits.OnesCount8(b))
		}
	})
	return count, err
}

// BitAnd stores under dest the bits that are set in all of keys, and returns its
// length in bytes, which is that of the longest. An empty result deletes dest.
func (k Keyspace) BitAnd(dest string, keys ...string) (length int, err error) {
	return k.combineBits(dest, keys, func(into []byte, with string) {
		for i, b := range []byte(with) {
			into[i] &= b
		}
		clear(into[len(with):])
	})
}

// BitOr is BitAnd for the bits that are set in any of keys.
func (k Keyspace) BitOr(dest string, keys ...string) (length int, err error) {
	return k.combineBits(dest, keys, func(into []byte, with string) {
		for i, b := range []byte(with) {
			into[i] |= b
		}
	})
}

func (k Keyspace) combineBits(dest string, keys []string, combine func(into []byte, with string)) (length int, err error) {
	if len(keys) == 0 {
		return 0, fmt.Errorf("%w: there are no keys to combine", ErrOutOfRange)
	}
	err = k.grow(func(tx *transaction) error {
		sources := make([]string, len(keys))
		for i, key := range keys {
			v := tx.open(key).value
			if err := checkString(v); err != nil {
				return err
			}
			sources[i] = v.peek()
			length = max(length, len(sources[i]))
		}
		s := tx.open(dest)
		if length == 0 {
			if s.value.exists() {
				s.delete()
			}
			return nil
		}
		result := make([]byte, length)
		copy(result, sources[0])
		for _, source := range sources[1:] {
			combine(result, source)
		}
		s.putString(bufferValue(result))
		s.setDeadline(clock.Never)
		return nil
	})
	return outcome(length, err)
}
