package quicklist

import (
	"flag"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// Package list checks every operation against a model. These tests are about the chunks.

func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "30", "rapid.steps": "40"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

func TestDequeBehavesAsASliceAndClearsWhatItLeaves(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var d deque
		var model []Chunk
		var last uint32
		t.Repeat(map[string]func(*rapid.T){"replace": func(t *rapid.T) {
			from := rapid.IntRange(0, len(model)).Draw(t, "from")
			to := rapid.IntRange(from, len(model)).Draw(t, "to")
			added := make([]Chunk, rapid.IntRange(0, 12).Draw(t, "added"))
			for i := range added {
				last++
				added[i].count = last
			}
			d.replace(from, to, added...)
			model = slices.Replace(model, from, to, added...)

			want := slices.Concat(make([]Chunk, d.head), model, make([]Chunk, len(d.slots)-d.tail))
			if !slices.EqualFunc(d.slots, want, func(a, b Chunk) bool { return a.count == b.count }) {
				t.Fatalf("slots are %v, want %v", d.slots, want)
			}
			if len(d.slots) > 4*len(model)+4 {
				t.Fatalf("%d chunks keep %d slots", len(model), len(d.slots))
			}
		}})
	})
}

func TestSparseChunksAreMerged(t *testing.T) {
	filler := strings.Repeat("x", 4000)
	for name, thin := range map[string]func(*List){
		"from the front": func(l *List) { l.Remove(filler, 40, false) },
		"from the back":  func(l *List) { l.Remove(filler, 40, true) },
		"one at a time": func(l *List) {
			for range 40 {
				l.Remove(filler, 1, true)
			}
		},
		"by Set": func(l *List) {
			for i := range l.Len() {
				l.Set(i, "short")
			}
		},
	} {
		var l List
		for range 40 {
			l.PushBack(filler)
			l.PushBack("kept")
		}
		if thin(&l); l.end() != 1 {
			t.Errorf("%s: %d bytes are left in %d chunks", name, l.Size(), l.end())
		}
	}
}

func TestWriteAfterCloneCopiesOnlyItsChunk(t *testing.T) {
	var l List
	for range 10 {
		l.PushBack(strings.Repeat("x", 4000))
	}
	clone := l.Clone()
	l.Set(4, strings.Repeat("y", 4000))
	for i, c := range l.chunks.all() {
		if shared := &c.pack[0] == &clone.chunks.all()[i].pack[0]; shared != (i != 2) {
			t.Errorf("chunk %d: shared = %t", i, shared)
		}
	}
}
