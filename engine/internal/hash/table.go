package hash

import (
	"encoding/binary"
	"iter"
	"reflect"

	"github.com/freshet-cache/freshet/engine/internal/dict"
	"github.com/freshet-cache/freshet/internal/heapsize"
)

var tableBytes = heapsize.Alloc(int64(reflect.TypeFor[table]().Size()), true)

// An entry is a field and its value in one allocation, after the field's length as a varint.
type entry string

func newEntry(field, value string) entry {
	var buffer [binary.MaxVarintLen64]byte
	return entry(dict.Keep(string(binary.AppendUvarint(buffer[:0], uint64(len(field)))), field, value))
}

func (e entry) split() (field, value string) {
	size, width := uint64(e[0]), 1
	if size >= 0x80 {
		size, width = binary.Uvarint([]byte(e[:binary.MaxVarintLen64]))
	}
	both := string(e[width:])
	return both[:size], both[size:]
}

func (e entry) Key() string {
	field, _ := e.split()
	return field
}

func (e entry) bytes() int64 { return dict.KeptBytes(string(e)) }

// A table is the large form of a hash.
type table struct {
	entries    dict.Dict[entry]
	entryBytes int64
}

func newTable(from iter.Seq2[string, string]) *table {
	t := &table{}
	t.entries.Init()
	for field, value := range from {
		t.set(field, value)
	}
	return t
}

func (t *table) bytes() int64 { return tableBytes + t.entries.Bytes() + t.entryBytes }

func (t *table) get(field string) (string, bool) { return valueOf(t.entries.Get(field)) }

func (t *table) set(field, value string) (old string, existed bool) {
	e := newEntry(field, value)
	replaced, existed := t.entries.Put(e)
	t.entryBytes += e.bytes() - replaced.bytes()
	return valueOf(replaced, existed)
}

func (t *table) delete(field string) (old string, existed bool) {
	e, existed := t.entries.Delete(field)
	t.entryBytes -= e.bytes()
	return valueOf(e, existed)
}

func valueOf(e entry, found bool) (string, bool) {
	if !found {
		return "", false
	}
	_, value := e.split()
	return value, true
}
