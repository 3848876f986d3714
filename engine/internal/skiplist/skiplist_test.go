package skiplist

import (
	"cmp"
	"errors"
	"flag"
	"os"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", "20")); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func TestListActsAsASortedSlice(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var list List
		var nodes []*Node
		inserted, scores := 0, rapid.Map(rapid.IntRange(-9, 9), func(n int) float64 { return float64(n) })
		pick := func(t *rapid.T) int {
			if len(nodes) == 0 {
				t.Skip("the list is empty")
			}
			return rapid.IntRange(0, len(nodes)-1).Draw(t, "rank")
		}
		t.Repeat(map[string]func(*rapid.T){
			"insert": func(t *rapid.T) {
				for _, score := range rapid.SliceOfN(scores, 5, 40).Draw(t, "scores") {
					inserted++
					nodes = append(nodes, list.Insert(strconv.Itoa(inserted), score))
				}
			},
			"move": func(t *rapid.T) { list.Move(nodes[pick(t)], scores.Draw(t, "score")) },
			"delete": func(t *rapid.T) {
				from := pick(t)
				to := min(from+7, len(nodes))
				for _, n := range nodes[from:to] {
					list.Delete(n)
				}
				nodes = slices.Delete(nodes, from, to)
			},
			"": func(t *rapid.T) {
				slices.SortFunc(nodes, func(a, b *Node) int {
					return cmp.Or(cmp.Compare(a.Score(), b.Score()), cmp.Compare(a.Key(), b.Key()))
				})
				padded := slices.Concat([]*Node{nil}, nodes, []*Node{nil})
				for rank, n := range nodes {
					if list.Rank(n) != rank || list.At(rank) != n || n.Prev() != padded[rank] || n.Next() != padded[rank+2] {
						t.Fatalf("the node of rank %d is out of place", rank)
					}
					if (n.Prev() == nil || n.Prev().Score() < n.Score()) && list.CountBelow(n.Score(), false) != rank ||
						(n.Next() == nil || n.Next().Score() > n.Score()) && list.CountBelow(n.Score(), true) != rank+1 {
						t.Fatalf("the count below %v is wrong", n.Score())
					}
				}
			},
		})
	})
}

func TestSearchLooksAtFewNodes(t *testing.T) {
	const size, searches = 10_000, 100
	var list List
	for i := range size {
		list.Insert("", float64(i))
	}
	looks := 0
	for i := range searches {
		list.descend(new(path), func(_ *Node, rank int) bool {
			looks++
			return rank <= i*size/searches
		})
	}
	if looks > 100*searches {
		t.Fatalf("a search looks at %d nodes", looks/searches)
	}
}
