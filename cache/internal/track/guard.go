package track

import (
	"iter"
	"slices"
	"unsafe"

	"github.com/freshet-cache/freshet/internal/heapsize"
)

// A Guard holds the dependencies of one entry. Its methods need no lock.
type Guard struct {
	tokens []*token
	few    [2]*token // room for them, so that a hit reads no second object
	links  []link
	index  *index
	drop   func()
}

// Watch returns a guard that is void once all of a target's shape changes, and
// calls drop when one of the targets that are rows does. If eager is set, drop
// is also called when a target that is a table has a row changed.
func (t *Tracker) Watch(targets []Target, eager bool, drop func()) *Guard {
	g := &Guard{index: &t.index, drop: drop}
	g.tokens = g.few[:0]
	rows := 0
	for _, target := range targets {
		s := target.shape
		if s.token == nil {
			s.token = &token{shape: s}
		}
		if !slices.Contains(g.tokens, s.token) {
			g.tokens = append(g.tokens, s.token)
		}
		if eager || !target.isTable() {
			rows++
		}
	}
	g.links = make([]link, 0, rows)
	for _, target := range targets {
		if eager || !target.isTable() {
			g.links = append(g.links, newLink(target, g))
		}
	}
	t.index.add(g.links)
	return g
}

// Valid reports whether no shape that the entry depends on has changed as a whole.
func (g *Guard) Valid() bool {
	for _, token := range g.tokens {
		if token.void.Load() {
			return false
		}
	}
	return true
}

// Release takes the guard out of the index.
func (g *Guard) Release() { g.index.remove(g.links) }

// Targets yields what the entry depends on.
func (g *Guard) Targets() iter.Seq[Target] {
	return func(yield func(Target) bool) {
		for i := range g.links {
			if !yield(g.links[i].target()) {
				return
			}
		}
		for _, token := range g.tokens {
			if table := token.shape.Table(); table.shape == token.shape && !yield(table) {
				return
			}
		}
	}
}

// Bytes returns the memory that the guard and its part of the index take.
func (g *Guard) Bytes() int64 {
	var tokens, marks int64
	if len(g.links) > 0 && g.links[0].marks != nil {
		marks = int64(unsafe.Sizeof(*g.links[0].marks))
	}
	if len(g.tokens) > len(g.few) {
		tokens = heapsize.Alloc(int64(cap(g.tokens))*int64(unsafe.Sizeof(g)), true)
	}
	return heapsize.Alloc(int64(unsafe.Sizeof(*g)), true) + tokens +
		heapsize.Alloc(int64(cap(g.links))*int64(unsafe.Sizeof(link{})), true) +
		int64(len(g.links))*(indexBytesPerLink+marks)
}
