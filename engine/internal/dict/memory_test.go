package dict_test

import (
	"runtime"
	"strconv"
	"testing"

	"github.com/freshet-cache/freshet/engine/internal/hash"
	"github.com/freshet-cache/freshet/engine/internal/set"
	"github.com/freshet-cache/freshet/engine/internal/sortedset"
)

type collection interface{ Bytes() int64 }

// heapKeptBy returns the heap that dies when the collections are dropped.
func heapKeptBy(all []collection) int64 {
	var with, without runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&with)
	clear(all)
	runtime.GC()
	runtime.ReadMemStats(&without)
	runtime.KeepAlive(all)
	return int64(with.HeapAlloc) - int64(without.HeapAlloc)
}

func TestBytesOfEveryCollectionIsItsLiveHeap(t *testing.T) {
	builders := map[string]func(add, remove []string) collection{
		"hash": func(add, remove []string) collection {
			h := hash.New()
			for _, field := range add {
				h.Set(field, "a value that is replaced")
				h.Set(field, field)
			}
			for _, field := range remove {
				h.Delete(field)
			}
			return h
		},
		"set": func(add, remove []string) collection {
			s := set.New()
			for _, m := range add {
				s.Add(m)
			}
			for _, m := range remove {
				s.Remove(m)
			}
			return s
		},
		"sorted set": func(add, remove []string) collection {
			s := sortedset.New()
			for i, m := range add {
				s.Set(m, float64(i))
			}
			for _, m := range remove {
				s.Delete(m)
			}
			return s
		},
	}
	const elements = 3000
	var names []string
	for i := range int64(elements) {
		names = append(names, strconv.FormatInt(i, 10))
	}
	runtime.GC() // empties the pools that earlier tests filled
	for kind, build := range builders {
		for _, size := range []struct{ added, removed int }{{3, 0}, {600, 0}, {elements, 0}, {elements, 2000}} {
			all, claimed := make([]collection, elements/size.added), int64(0)
			for i := range all {
				all[i] = build(names[:size.added], names[:size.removed])
				claimed += all[i].Bytes()
			}
			if live := heapKeptBy(all); claimed < live*95/100 || claimed > live*105/100 {
				t.Errorf("%s, %+v: Bytes is %d and the heap holds %d", kind, size, claimed, live)
			}
		}
	}
}
