package sortedset

import (
	"iter"
	"reflect"

	"github.com/freshet-cache/freshet/engine/internal/dict"
	"github.com/freshet-cache/freshet/engine/internal/skiplist"
	"github.com/freshet-cache/freshet/internal/heapsize"
)

var indexedBytes = heapsize.Alloc(int64(reflect.TypeFor[indexed]().Size()), true)

// indexed is the large form: the same nodes in order, and by member.
type indexed struct {
	order skiplist.List
	nodes dict.Dict[*skiplist.Node]
}

func newIndexed(from iter.Seq2[string, float64]) *indexed {
	x := &indexed{}
	x.nodes.Init()
	for m, score := range from {
		x.set(m, score)
	}
	return x
}

func (x *indexed) bytes() int64 { return indexedBytes + x.order.Bytes() + x.nodes.Bytes() }

func (x *indexed) score(m string) (float64, bool) {
	if n, ok := x.nodes.Get(m); ok {
		return n.Score(), true
	}
	return 0, false
}

func (x *indexed) set(m string, score float64) (old float64, existed bool) {
	n, existed := x.nodes.Get(m)
	if !existed {
		x.nodes.Put(x.order.Insert(m, score))
		return 0, false
	}
	if old = n.Score(); old != score {
		x.order.Move(n, score)
	}
	return old, true
}

func (x *indexed) delete(m string) (old float64, existed bool) {
	n, existed := x.nodes.Delete(m)
	if !existed {
		return 0, false
	}
	x.order.Delete(n)
	return n.Score(), true
}

func (x *indexed) rank(m string) (int, bool) {
	if n, ok := x.nodes.Get(m); ok {
		return x.order.Rank(n), true
	}
	return 0, false
}

func (x *indexed) walk(first, count int, reverse bool, yield func(string, float64) bool) {
	for n := x.order.At(first); count > 0 && yield(n.Key(), n.Score()); count-- {
		if reverse {
			n = n.Prev()
		} else {
			n = n.Next()
		}
	}
}
