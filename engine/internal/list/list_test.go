package list

import (
	"flag"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/freshet-cache/freshet/engine/internal/listpack"
	"github.com/freshet-cache/freshet/engine/internal/quicklist"
)

func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "30", "rapid.steps": "60"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

var values = func() *rapid.Generator[string] {
	pool := []string{"", "7", "-70000", "07"}
	for i, size := range []int{700, 701, 1500, 3000, 4090, 8186, 8187} {
		pool = append(pool, strings.Repeat(string(rune('a'+i)), size))
	}
	return rapid.SampledFrom(pool)
}()

// A twin is a list beside the slice that it should equal.
type twin struct {
	list  *List
	model []string
}

func (w *twin) index(t *rapid.T) int {
	if len(w.model) == 0 {
		t.Skip()
	}
	return rapid.IntRange(0, len(w.model)-1).Draw(t, "index")
}

func (w *twin) push(t *rapid.T) {
	front := rapid.Bool().Draw(t, "front")
	for _, v := range rapid.SliceOfN(values, 1, 8).Draw(t, "values") {
		if front {
			w.list.PushFront(v)
			w.model = slices.Insert(w.model, 0, v)
		} else {
			w.list.PushBack(v)
			w.model = append(w.model, v)
		}
	}
}

func (w *twin) pop(t *rapid.T) {
	i, pop := 0, w.list.PopFront
	if w.index(t)%2 == 1 {
		i, pop = len(w.model)-1, w.list.PopBack
	}
	if pop() != w.model[i] {
		t.Fatalf("popped something other than element %d", i)
	}
	w.model = slices.Delete(w.model, i, i+1)
}

func (w *twin) drop(t *rapid.T) {
	if n := rapid.IntRange(0, len(w.model)).Draw(t, "n"); rapid.Bool().Draw(t, "front") {
		w.list.DropFront(n)
		w.model = w.model[n:]
	} else {
		w.list.DropBack(n)
		w.model = w.model[:len(w.model)-n]
	}
}

func (w *twin) set(t *rapid.T) {
	i, v := w.index(t), values.Draw(t, "value")
	if w.list.Index(i) != w.model[i] || w.list.Set(i, v) != w.model[i] {
		t.Fatalf("element %d differs", i)
	}
	w.model[i] = v
}

func (w *twin) remove(t *rapid.T) {
	v, count := values.Draw(t, "value"), rapid.SampledFrom([]int{0, 1, -1, 2, -2, math.MinInt}).Draw(t, "count")
	if count < 0 {
		slices.Reverse(w.model)
		defer func() { slices.Reverse(w.model) }()
	}
	want := 0
	for ; slices.Contains(w.model, v) && (count == 0 || want != count && want != -count); want++ {
		i := slices.Index(w.model, v)
		w.model = slices.Delete(w.model, i, i+1)
	}
	if got := w.list.Remove(v, count); got != want {
		t.Fatalf("removed %d, want %d", got, want)
	}
}

func (w *twin) read(t *rapid.T) {
	start := w.index(t)
	n := rapid.IntRange(0, len(w.model)-start).Draw(t, "n")
	if !slices.Equal(slices.Collect(w.list.Range(start, n)), w.model[start:start+n]) {
		t.Fatal("the range differs")
	}
	for range w.list.Range(start, len(w.model)-start) {
		break // the runtime panics if the iterator carries on
	}
}

func (w *twin) appendChunk(t *rapid.T) {
	added := rapid.SliceOfN(values, 0, 6).Draw(t, "values")
	pack := listpack.Pack(nil).Append(added...)
	if w.list.AppendChunk(append(pack.Clone(), 0x81)) == nil {
		t.Fatal("a damaged chunk was accepted")
	}
	if err := w.list.AppendChunk(pack); err != nil {
		t.Fatal(err)
	}
	clear(pack)
	w.model = append(w.model, added...)
}

func (w *twin) check(t *rapid.T) {
	var got []string
	size := 0
	for chunk := range w.list.Chunks() {
		elements := slices.Collect(listpack.Pack(chunk).Values(0))
		if len(elements) == 0 || len(elements) > 1 && len(chunk) > quicklist.ChunkBytes {
			t.Fatalf("a chunk has %d elements in %d bytes", len(elements), len(chunk))
		}
		got, size = append(got, elements...), size+len(chunk)
	}
	if w.list.Len() != len(w.model) || !slices.Equal(got, w.model) {
		t.Fatalf("Len = %d, holds %.3q, want %.3q", w.list.Len(), got, w.model)
	}
	if e := w.list.Encoding(); size > 8192 && e != "quicklist" || size <= 4096 && e != "listpack" {
		t.Fatalf("%d bytes are a %s", size, e)
	}
	if bytes := int(w.list.Bytes()); bytes < size || bytes > size*3/2+512 {
		t.Fatalf("Bytes = %d for %d bytes of listpacks", bytes, size)
	}
}

func TestListAndItsCloneBehaveAsSeparateSlices(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := &twin{list: New()}, &twin{list: New()}
		t.Repeat(map[string]func(*rapid.T){
			"push": a.push, "pop": a.pop, "drop": a.drop, "set": a.set, "remove": a.remove,
			"read": a.read, "append chunk": a.appendChunk,
			"clone": func(t *rapid.T) {
				*b = twin{a.list.Clone(), slices.Clone(a.model)}
				if rapid.Bool().Draw(t, "write to the clone") {
					*a, *b = *b, *a
				}
			},
			"": func(t *rapid.T) {
				a.check(t)
				b.check(t)
			},
		})
	})
}

func TestEncodingChangesAbove8KBAndBackAt4KB(t *testing.T) {
	l := New()
	expect := func(want string) {
		t.Helper()
		if got := l.Encoding(); got != want {
			t.Fatalf("%d elements are a %s, want a %s", l.Len(), got, want)
		}
	}
	for range 8192 {
		l.PushBack("1") // takes one byte
	}
	expect("listpack")
	l.PushFront("1")
	expect("quicklist")
	l.DropBack(4096)
	expect("quicklist")
	l.PopFront()
	expect("listpack")
}

func TestCloneIsReadWhileItsSourceIsWritten(t *testing.T) {
	for _, n := range []int{20, 2000} {
		l := filled(n, item)
		l.Version = 7
		want := slices.Collect(l.Range(0, n))
		clone, read := l.Clone(), make(chan []string)
		go func() { read <- slices.Collect(clone.Range(0, clone.Len())) }()
		l.Set(n/2, item(0))
		l.PopFront()
		l.PopBack()
		l.PushBack("back")
		l.Remove(item(0), 0)
		if !slices.Equal(<-read, want) || clone.Version != 7 {
			t.Errorf("the clone of %d elements differs from what its source was", n)
		}
	}
}
