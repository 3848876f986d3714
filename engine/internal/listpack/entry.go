package listpack

import (
	"math"
	"math/bits"
)

// The first tag of each form in the package comment.
const (
	tagShort = 0x80
	tagWide  = 0xD0
	tagLong  = 0xD8
	tagInt13 = 0xE0
)

// ParseInt returns the integer that s spells, if strconv.FormatInt spells it the same way.
func ParseInt(s string) (int64, bool) { return parseInt(s) }

func parseInt[Text string | []byte](s Text) (int64, bool) {
	const mostDigits = 19
	digits, limit := s, uint64(math.MaxInt64)
	if len(s) > 1 && s[0] == '-' {
		digits, limit = s[1:], limit+1
	}
	if len(digits) == 0 || len(digits) > mostDigits || digits[0] == '0' && len(s) > 1 {
		return 0, false
	}
	var n uint64
	for i := range len(digits) {
		digit := digits[i] - '0'
		if digit > 9 {
			return 0, false
		}
		n = n*10 + uint64(digit)
	}
	if n > limit {
		return 0, false
	}
	if s[0] == '-' {
		n = -n
	}
	return int64(n), true
}

// A frame is an entry without its text.
type frame struct {
	tag    byte
	width  int // of number
	number uint64
	text   int // bytes of text
}

func frameOf(v string) frame {
	if n, ok := ParseInt(v); ok {
		return intFrame(n)
	}
	return textFrame(len(v))
}

func intFrame(n int64) frame {
	switch {
	case 0 <= n && n < tagShort:
		return frame{tag: byte(n)}
	case -1<<12 <= n && n < 1<<12:
		return frame{tag: tagInt13 | byte(n>>8), width: 1, number: uint64(n)}
	}
	width := bits.Len64(uint64(n^n>>63))/8 + 1 // with room for the sign
	return frame{tag: byte(tagWide + width - 1), width: width, number: uint64(n)}
}

func textFrame(size int) frame {
	if size < tagWide-tagShort {
		return frame{tag: byte(tagShort + size), text: size}
	}
	width := (bits.Len(uint(size)) + 7) / 8
	return frame{tag: byte(tagLong + width - 1), width: width, number: uint64(size), text: size}
}

func (f frame) size() int { return int(overheads[f.tag]) + f.longText() }

func (f frame) longText() int {
	if isLong(f.tag) {
		return f.text
	}
	return 0
}

// put writes the entry for v, whose frame is f, and returns the rest of dst.
func (f frame) put(dst []byte, v string) []byte {
	last := f.size() - 1
	dst[0], dst[last] = f.tag, f.tag
	if f.tag >= tagShort {
		putUint(dst[1:1+f.width], f.number)
		copy(dst[1+f.width:], v[:f.text])
	}
	if isLong(f.tag) {
		putUint(dst[last-f.width:last], f.number)
	}
	return dst[last+1:]
}

// Size returns the bytes that v takes in a pack.
func Size(v string) int { return frameOf(v).size() }

// overheads holds the size of an entry by its tag, less the text of a long string.
var overheads = func() (sizes [256]uint8) {
	for tag := range sizes {
		switch {
		case tag < tagShort:
			sizes[tag] = 1
		case tag < tagWide:
			sizes[tag] = uint8(2 + tag - tagShort)
		case tag < tagLong:
			sizes[tag] = uint8(2 + widthOf(byte(tag)))
		case tag < tagInt13:
			sizes[tag] = uint8(2 + 2*widthOf(byte(tag)))
		default:
			sizes[tag] = 3
		}
	}
	return sizes
}()

func isLong(tag byte) bool { return tag&^7 == tagLong }

// widthOf returns the bytes in the number of a wide integer, or in the size of a long string.
func widthOf(tag byte) int { return int(tag&7) + 1 }

func putUint(dst []byte, n uint64) {
	for i := range dst {
		dst[i] = byte(n >> (8 * i))
	}
}

func readUint(src []byte) (n uint64) {
	for i, b := range src {
		n |= uint64(b) << (8 * i)
	}
	return n
}
