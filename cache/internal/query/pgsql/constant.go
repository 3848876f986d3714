package pgsql

import (
	"encoding/binary"
	"fmt"
	"strings"
	"time"
)

// widths has the size in bytes of each type of fixed size that decode knows.
var widths = map[oid]int{
	boolType: 1, int2Type: 2, int4Type: 4, int8Type: 8, dateType: 4, timestampType: 8, timestamptzType: 8, uuidType: 16, anyEnumType: 4,
}

// serverEpoch is the start of the year 2000, in seconds of Unix time.
const serverEpoch = 946_684_800

// decode reads a value as a little-endian server holds it in memory, and returns
// what one would give to cache.Rows. For anyEnumType that is left to the caller, which gets the label's oid.
func decode(id oid, raw string) (value any, ok bool) {
	if width, ok := widths[id]; ok {
		if len(raw) < width {
			return nil, false
		}
		return decodeFixed(id, raw[:width])
	}
	if lengthOf(raw) != len(raw) {
		return nil, false
	}
	switch content := raw[4:]; id {
	case textType, varcharType, bpcharType:
		return content, true
	case byteaType:
		return []byte(content), true
	case numericType:
		return decodeNumeric(content)
	default:
		return nil, false
	}
}

// lengthOf returns the size, header included, of the value of variable size that
// begins raw. It is -1 for a packed or compressed one, which the parser does not make.
func lengthOf(raw string) int {
	if len(raw) < 4 || raw[0]&3 != 0 {
		return -1
	}
	if length := int(signed(raw[:4]) >> 2); length >= 4 && length <= len(raw) {
		return length
	}
	return -1
}

// signed reads an integer of up to eight bytes.
func signed(raw string) int64 {
	var padded [8]byte
	copy(padded[8-len(raw):], raw)
	return int64(binary.LittleEndian.Uint64(padded[:])) >> (64 - 8*len(raw))
}

func decodeFixed(id oid, raw string) (value any, ok bool) {
	if id == uuidType {
		return fmt.Sprintf("%x-%x-%x-%x-%x", raw[:4], raw[4:6], raw[6:8], raw[8:10], raw[10:]), true
	}
	isPlain := func(t time.Time) bool { return t.Year() >= 1 && t.Year() <= 9999 }
	switch number := signed(raw); id {
	case boolType:
		return number != 0, true
	case anyEnumType:
		return oid(number), true
	case dateType:
		t := time.Unix(serverEpoch+number*86_400, 0).UTC()
		return t.Format(time.DateOnly), isPlain(t)
	case timestampType, timestamptzType:
		t := time.Unix(serverEpoch+number/1e6, number%1e6*1e3).UTC()
		if id == timestampType {
			return t.Format(time.DateTime + ".999999"), isPlain(t)
		}
		return t.Format(time.RFC3339Nano), isPlain(t)
	default:
		return number, true
	}
}

// decodeNumeric knows the short form, which holds all but NaN, the infinities and
// extreme exponents: a word of flags, then digits in base 10,000.
func decodeNumeric(raw string) (value any, ok bool) {
	if len(raw) < 2 || len(raw)%2 != 0 {
		return nil, false
	}
	const formBits, short, negative, weightSign, weightBits = 0xC000, 0x8000, 0x2000, 0x40, 0x3F
	header := signed(raw[:2])
	if header&formBits != short {
		return nil, false
	}
	if len(raw) == 2 {
		return "0", true
	}
	var text strings.Builder
	if header&negative != 0 {
		text.WriteByte('-')
	}
	exponent := header&weightBits - header&weightSign + 1
	for raw = raw[2:]; raw != ""; raw = raw[2:] {
		fmt.Fprintf(&text, "%04d", signed(raw[:2]))
		exponent--
	}
	return fmt.Sprintf("%se%d", text.String(), 4*exponent), true
}

// splitArray returns the elements of an array that has one dimension and no NULL.
func splitArray(element oid, raw string) (elements []string, ok bool) {
	// The header has the length, dimensions, offset of the data if there are NULLs, type, count and first index.
	const headerBytes = 24
	if len(raw) < headerBytes || lengthOf(raw) != len(raw) || signed(raw[4:8]) != 1 || signed(raw[8:12]) != 0 {
		return nil, false
	}
	count, rest := signed(raw[16:20]), raw[headerBytes:]
	for range count {
		width, fixed := widths[element]
		step := width
		if !fixed {
			width = lengthOf(rest)
			step = (width + 3) &^ 3
		}
		if width < 0 || width > len(rest) {
			return nil, false
		}
		elements, rest = append(elements, rest[:width]), rest[min(step, len(rest)):]
	}
	return elements, rest == ""
}
