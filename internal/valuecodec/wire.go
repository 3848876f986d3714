package valuecodec

import (
	"encoding/binary"
	"math"
	"unicode/utf8"
)

// The first byte of a CBOR item (RFC 8949, section 3).
const (
	majorUint     = 0x00
	majorNegative = 0x20
	majorBytes    = 0x40
	majorText     = 0x60
	majorArray    = 0x80
	majorMap      = 0xa0
	majorMask     = 0xe0

	itemFalse   = 0xf4
	itemTrue    = 0xf5
	itemNull    = 0xf6
	itemFloat32 = 0xfa
	itemFloat64 = 0xfb

	// An argument below this is in the first byte. From here on the first byte
	// says that it follows in 1, 2, 4 or 8 bytes.
	argumentFollows = 24
)

type writer struct {
	buf      []byte
	limit    int // of len(buf)
	depth    int
	failedAt string // the innermost field that could not be encoded
}

func (w *writer) head(major byte, n uint64) {
	switch {
	case n < argumentFollows:
		w.buf = append(w.buf, major|byte(n))
	case n <= math.MaxUint8:
		w.buf = append(w.buf, major|argumentFollows, byte(n))
	case n <= math.MaxUint16:
		w.buf = binary.BigEndian.AppendUint16(append(w.buf, major|(argumentFollows+1)), uint16(n))
	case n <= math.MaxUint32:
		w.buf = binary.BigEndian.AppendUint32(append(w.buf, major|(argumentFollows+2)), uint32(n))
	default:
		w.buf = binary.BigEndian.AppendUint64(append(w.buf, major|(argumentFollows+3)), n)
	}
}

func (w *writer) item(b byte) { w.buf = append(w.buf, b) }

func (w *writer) int(n int64) {
	if n < 0 {
		w.head(majorNegative, uint64(^n))
	} else {
		w.head(majorUint, uint64(n))
	}
}

func (w *writer) bytes(b []byte) error { return writeRun(w, majorBytes, b) }

func (w *writer) string(s string) error {
	if utf8.ValidString(s) {
		return writeRun(w, majorText, s)
	}
	return writeRun(w, majorBytes, s)
}

func writeRun[S string | []byte](w *writer, major byte, run S) error {
	if len(run) > w.limit-len(w.buf) {
		return errTooLarge
	}
	w.head(major, uint64(len(run)))
	w.buf = append(w.buf, run...)
	return nil
}

// A reader walks bytes that are known to be one well-formed CBOR item, so it
// needs no bounds of its own. Once a method has reported false, it is spent.
type reader struct {
	rest   []byte
	credit uint64 // bytes that may yet be allocated on the word of a length alone
}

func newReader(data []byte) *reader {
	return &reader{rest: data, credit: 64 * uint64(len(data))}
}

// next consumes a head, and returns its first byte and its argument.
func (r *reader) next() (first byte, n uint64) {
	first, r.rest = r.rest[0], r.rest[1:]
	info := first &^ majorMask
	if info < argumentFollows {
		return first, uint64(info)
	}
	width := 1 << (info - argumentFollows)
	for _, b := range r.rest[:width] {
		n = n<<8 | uint64(b)
	}
	r.rest = r.rest[width:]
	return first, n
}

func (r *reader) head(major byte) (uint64, bool) {
	first, n := r.next()
	return n, first&majorMask == major
}

func (r *reader) array(length int) bool {
	n, ok := r.head(majorArray)
	return ok && n == uint64(length)
}

// null consumes the next item if it is null.
func (r *reader) null() bool {
	if r.rest[0] != itemNull {
		return false
	}
	r.rest = r.rest[1:]
	return true
}

func (r *reader) int() (int64, bool) {
	first, n := r.next()
	if first&majorMask == majorNegative {
		return ^int64(n), n <= math.MaxInt64
	}
	return int64(n), first&majorMask == majorUint && n <= math.MaxInt64
}

// bytes returns a byte or text string, as a part of the input.
func (r *reader) bytes() (run []byte, ok bool) {
	first, n := r.next()
	if major := first & majorMask; major != majorBytes && major != majorText {
		return nil, false
	}
	run, r.rest = r.rest[:n], r.rest[n:]
	return run, true
}

// reserve returns how many of n elements to allocate before reading any. One
// byte of damaged input could otherwise claim an element of any size.
func (r *reader) reserve(n uint64, size uintptr) int {
	n = min(n, r.credit/max(uint64(size), 1))
	r.credit -= n * uint64(size)
	return int(n)
}
