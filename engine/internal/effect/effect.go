// Package effect encodes what writes did to keys, for the log and for snapshots.
// It knows nothing of files, or of how an effect is applied.
//
// A record is a run of effects. Each is one byte for its [Op], followed by those
// of the fields Name, Data, Number and Version that the op uses, in that order.
// Text is a uvarint length and its bytes, Number a varint, Version a uvarint.
package effect

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"unsafe"
)

// Version is that of the encoding, and of the packed forms that it carries.
const Version = 1

// An Op is a kind of effect. The values are stored in files.
type Op byte

// The ops. All but Clear, Expect and Select apply to the key that was selected last in the record.
const (
	Clear  Op = 1 // every key is deleted
	Select Op = 2 // Name is the key
	Delete Op = 3
	Expire Op = 4 // Number is the deadline in Unix microseconds, or zero for none

	Integer Op = 5 // the value is Number
	Text    Op = 6 // the value is Data
	Patch   Op = 7 // Data is written at the offset Number, after zeros if need be

	HashPacked Op = 8  // the value is the small hash in Data
	HashPut    Op = 9  // the field Name holds Data
	HashDelete Op = 10 // the field Name is gone

	SetPacked Op = 11 // the value is the intset in Data
	SetAdd    Op = 12 // Name is a member
	SetRemove Op = 13 // Name is no member

	SortedPacked Op = 14 // the value is the small sorted set in Data
	SortedPut    Op = 15 // Name has the score in Number; see [NumberOf]
	SortedDelete Op = 16 // Name is no member

	// Each of these brings a list to Version.
	ListChunk     Op = 17 // the listpack in Data is added at the back
	ListPushFront Op = 18 // Data is the element
	ListPushBack  Op = 19
	ListDropFront Op = 20 // Number is how many
	ListDropBack  Op = 21
	ListSet       Op = 22 // Data is the element at the index Number
	ListRemove    Op = 23 // Data is the element and Number the count, as for LREM

	Expect Op = 24 // about Number keys follow
)

const (
	known = 1 << iota
	name
	data
	number
	version
)

var fields = [256]byte{
	Clear: known, Expect: number, Select: name, Delete: known, Expire: number,
	Integer: number, Text: data, Patch: data | number,
	HashPacked: data, HashPut: name | data, HashDelete: name,
	SetPacked: data, SetAdd: name, SetRemove: name,
	SortedPacked: data, SortedPut: name | number, SortedDelete: name,
	ListChunk: data | version, ListPushFront: data | version, ListPushBack: data | version,
	ListDropFront: number | version, ListDropBack: number | version,
	ListSet: data | number | version, ListRemove: data | number | version,
}

// An Effect is one change to one key.
type Effect struct {
	Op         Op
	Name, Data string
	Number     int64
	Version    uint64
}

// NumberOf returns a score's bits with their bytes reversed, which makes round scores short.
func NumberOf(score float64) int64 { return int64(bits.ReverseBytes64(math.Float64bits(score))) }

// Score undoes NumberOf.
func (e *Effect) Score() float64 { return math.Float64frombits(bits.ReverseBytes64(uint64(e.Number))) }

// Append adds e to record.
func Append(record []byte, e Effect) []byte {
	has := fields[e.Op]
	record = append(record, byte(e.Op))
	if has&name != 0 {
		record = append(binary.AppendUvarint(record, uint64(len(e.Name))), e.Name...)
	}
	if has&data != 0 {
		record = append(binary.AppendUvarint(record, uint64(len(e.Data))), e.Data...)
	}
	if has&number != 0 {
		record = binary.AppendVarint(record, e.Number)
	}
	if has&version != 0 {
		record = binary.AppendUvarint(record, e.Version)
	}
	return record
}

var errShort = errors.New("an effect is cut short")

// Read decodes the first effect of a record that is not empty into e, whose text
// then shares the record's memory.
func Read(record []byte, e *Effect) (rest []byte, err error) {
	*e = Effect{Op: Op(record[0])}
	has, r := fields[e.Op], reader{rest: record[1:]}
	if has == 0 {
		return nil, fmt.Errorf("effect %d is unknown", e.Op)
	}
	if has&name != 0 {
		e.Name = r.text()
	}
	if has&data != 0 {
		e.Data = r.text()
	}
	if has&number != 0 {
		zigzag := r.uvarint()
		e.Number = int64(zigzag>>1) ^ -int64(zigzag&1)
	}
	if has&version != 0 {
		e.Version = r.uvarint()
	}
	return r.rest, r.err
}

type reader struct {
	rest []byte
	err  error
}

func (r *reader) uvarint() uint64 {
	value, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.err = errShort
		return 0
	}
	r.rest = r.rest[n:]
	return value
}

func (r *reader) text() string {
	n := r.uvarint()
	if n > uint64(len(r.rest)) {
		r.err = errShort
		return ""
	}
	text := unsafe.String(unsafe.SliceData(r.rest), n)
	r.rest = r.rest[n:]
	return text
}
