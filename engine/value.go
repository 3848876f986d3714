package engine

import (
	"strconv"
	"strings"
	"unsafe"

	"github.com/freshet-cache/freshet/engine/internal/hash"
	"github.com/freshet-cache/freshet/engine/internal/list"
	"github.com/freshet-cache/freshet/engine/internal/set"
	"github.com/freshet-cache/freshet/engine/internal/sortedset"
	"github.com/freshet-cache/freshet/internal/heapsize"
)

// A value is what a key holds, or nothing if it is zero. An interface would cost
// each integer and string one more allocation, and a fifth more memory.
type value struct {
	ref  unsafe.Pointer // &integerMark for an integer
	word uint64         // the integer; otherwise the kind, and above it the length of text
}

var integerMark byte

type kind uint8

const (
	kindNone kind = iota
	kindInteger
	kindText   // never changes, so readers can share it
	kindBuffer // a string that has been appended to or patched
	kindHash
	kindList
	kindSet
	kindSortedSet
)

func (v value) kind() kind {
	if v.ref == unsafe.Pointer(&integerMark) {
		return kindInteger
	}
	return kind(v.word)
}

func (v value) exists() bool { return v.kind() != kindNone }

func (v value) isString() bool { return v.exists() && v.kind() <= kindBuffer }

func integerValue(n int64) value { return value{ref: unsafe.Pointer(&integerMark), word: uint64(n)} }

// stringValue copies text, as an integer if it is the usual spelling of one.
func stringValue(text string) value {
	if n, ok := parseInteger(text); ok {
		return integerValue(n)
	}
	return value{ref: unsafe.Pointer(unsafe.StringData(strings.Clone(text))), word: uint64(len(text))<<8 | uint64(kindText)}
}

func bufferValue(data []byte) value { return refer(kindBuffer, &buffer{data: data}) }

func refer[T any](k kind, to *T) value { return value{ref: unsafe.Pointer(to), word: uint64(k)} }

// referent undoes refer, for a value whose kind the caller has checked.
func referent[T any](v value) *T { return (*T)(v.ref) }

func (v value) integer() int64 { return int64(v.word) }

// peek returns a string's bytes, which the next write to a buffer changes. Any other value has none.
func (v value) peek() string {
	switch v.kind() {
	case kindInteger:
		return strconv.FormatInt(v.integer(), 10)
	case kindText:
		return unsafe.String((*byte)(v.ref), v.word>>8)
	case kindBuffer:
		return textOf(referent[buffer](v).data)
	default:
		return ""
	}
}

// keep makes a part of what peek returned safe to hand out.
func (v value) keep(part string) string {
	if v.kind() == kindBuffer {
		return strings.Clone(part)
	}
	return part
}

// textOf and bytesOf copy nothing.
func textOf(data []byte) string  { return unsafe.String(unsafe.SliceData(data), len(data)) }
func bytesOf(text string) []byte { return unsafe.Slice(unsafe.StringData(text), len(text)) }

// A collection is a hash, list, set or sorted set.
type collection interface {
	Len() int
	Bytes() int64
	Encoding() string
}

// collection returns nil for any other value.
func (v value) collection() collection {
	switch v.kind() {
	case kindHash:
		return referent[hash.Hash](v)
	case kindList:
		return referent[list.List](v)
	case kindSet:
		return referent[set.Set](v)
	case kindSortedSet:
		return referent[sortedset.Set](v)
	default:
		return nil
	}
}

func (v value) isEmptyCollection() bool {
	c := v.collection()
	return c != nil && c.Len() == 0
}

// bytes returns the memory that v refers to.
func (v value) bytes() int64 {
	switch v.kind() {
	case kindNone, kindInteger:
		return 0
	case kindText:
		return heapsize.Alloc(int64(v.word>>8), false)
	case kindBuffer:
		return int64(unsafe.Sizeof(buffer{})) + heapsize.Alloc(int64(cap(referent[buffer](v).data)), false)
	default:
		return v.collection().Bytes()
	}
}
