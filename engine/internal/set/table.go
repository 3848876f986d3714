package set

import (
	"iter"
	"reflect"

	"github.com/freshet-cache/freshet/engine/internal/dict"
	"github.com/freshet-cache/freshet/internal/heapsize"
)

var tableBytes = heapsize.Alloc(int64(reflect.TypeFor[table]().Size()), true)

type member string

func (m member) Key() string { return string(m) }

// A table is the large form of a set.
type table struct {
	members     dict.Dict[member]
	memberBytes int64
}

func newTable(from iter.Seq[string]) *table {
	t := &table{}
	t.members.Init()
	for m := range from {
		t.add(m)
	}
	return t
}

func (t *table) bytes() int64 { return tableBytes + t.members.Bytes() + t.memberBytes }

func (t *table) has(m string) bool {
	_, ok := t.members.Get(m)
	return ok
}

func (t *table) add(m string) bool {
	if t.has(m) {
		return false
	}
	t.members.Put(member(dict.Keep(m)))
	t.memberBytes += dict.KeptBytes(m)
	return true
}

func (t *table) remove(m string) bool {
	old, ok := t.members.Delete(m)
	t.memberBytes -= dict.KeptBytes(string(old))
	return ok
}
