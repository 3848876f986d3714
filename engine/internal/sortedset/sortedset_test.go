package sortedset

import (
	"cmp"
	"errors"
	"flag"
	"iter"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", "25")); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

type element struct {
	member string
	score  float64
}

func compare(a, b element) int {
	return cmp.Or(cmp.Compare(a.score, b.score), cmp.Compare(a.member, b.member))
}

func collect(seq iter.Seq2[string, float64]) (all []element) {
	for member, score := range seq {
		all = append(all, element{member, score})
	}
	return all
}

// A model is a Set beside the sorted slice that it must equal.
type model struct {
	set   *Set
	want  []element
	large bool
}

// take removes member from the slice alone, once the Set agrees on where it is.
func (m *model) take(t rapid.TB, member string) (score float64, had bool) {
	i := slices.IndexFunc(m.want, func(e element) bool { return e.member == member })
	if had = i >= 0; had {
		score = m.want[i].score
		m.want = slices.Delete(m.want, i, i+1)
	}
	if got, ok := m.set.Score(member); got != score || ok != had {
		t.Fatalf("Score(%q) = %v, %v; want %v, %v", member, got, ok, score, had)
	}
	if rank, ok := m.set.Rank(member); ok != had || ok && rank != i {
		t.Fatalf("Rank(%q) = %v, %v; want %v", member, rank, ok, i)
	}
	return score, had
}

func (m *model) put(t rapid.TB, member string, score float64) {
	want, had := m.take(t, member)
	if old, existed := m.set.Set(member, score); old != want || existed != had {
		t.Fatalf("Set(%q) = %v, %v; want %v, %v", member, old, existed, want, had)
	}
	i, _ := slices.BinarySearchFunc(m.want, element{member, score}, compare)
	m.want = slices.Insert(m.want, i, element{member, score})
	m.large = m.large || len(m.want) > 128 || len(member) > 64
}

func (m *model) delete(t rapid.TB, member string) {
	want, had := m.take(t, member)
	if old, existed := m.set.Delete(member); old != want || existed != had {
		t.Fatalf("Delete(%q) = %v, %v; want %v, %v", member, old, existed, want, had)
	}
}

func (m *model) check(t rapid.TB) {
	var scanned []element
	visit := func(member string, score float64) { scanned = append(scanned, element{member, score}) }
	for cursor := m.set.Scan(0, 40, visit); cursor != 0; {
		cursor = m.set.Scan(cursor, 40, visit)
	}
	slices.SortFunc(scanned, compare)
	all := collect(m.set.Range(0, m.set.Len(), false))
	if m.set.Len() != len(m.want) || !slices.Equal(all, m.want) || !slices.Equal(scanned, m.want) {
		t.Fatalf("Len is %d, Range yields %v and Scan visits %v; want %v", m.set.Len(), all, scanned, m.want)
	}
	if _, packed := m.set.Packed(); packed == m.large || (m.set.Encoding() == "skiplist") != m.large {
		t.Fatalf("%d members are a %s", len(all), m.set.Encoding())
	}
}

func (m *model) checkRange(t *rapid.T) {
	want, reverse := slices.Clone(m.want), rapid.Bool().Draw(t, "reverse")
	if reverse {
		slices.Reverse(want)
	}
	start := len(want) * rapid.IntRange(0, 5).Draw(t, "start") / 5
	n := rapid.SampledFrom([]int{2, 0, 200}).Draw(t, "n")
	want = want[start:min(start+n, len(want))]
	if got := collect(m.set.Range(start, n, reverse)); !slices.Equal(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func (m *model) checkCount(t *rapid.T) {
	score, orEqual, want := scores.Draw(t, "score"), rapid.Bool().Draw(t, "orEqual"), 0
	for _, e := range m.want {
		if e.score < score || orEqual && e.score == score {
			want++
		}
	}
	if got := m.set.CountBelow(score, orEqual); got != want {
		t.Fatalf("got %d, want %d", got, want)
	}
}

var (
	negativeZero = math.Copysign(0, -1)
	// The bytes of these scores are the texts "1" and "12345678".
	likeDigit, likeDigits = math.Float64frombits('1' << 56), math.Float64frombits(0x3132333435363738)

	edges  = []float64{0, 1, 2, negativeZero, 0.1, likeDigit, likeDigits, 1 << 63, -1 << 63, 5e-324, math.Inf(1), math.Inf(-1)}
	scores = rapid.OneOf(rapid.SampledFrom(edges), rapid.Float64())
)

func TestSetActsAsASortedSliceInEveryEncoding(t *testing.T) {
	names := []string{"", "a", "10", "9", "-1", "01", "500", strings.Repeat("x", 64), strings.Repeat("x", 65)}
	rapid.Check(t, func(t *rapid.T) {
		m, members := model{set: New()}, rapid.SampledFrom(names)
		for i := range rapid.SampledFrom([]int{0, 127}).Draw(t, "members") {
			m.put(t, strconv.Itoa(i), float64(i%3))
		}
		put := func(t *rapid.T) { m.put(t, members.Draw(t, "member"), scores.Draw(t, "score")) }
		t.Repeat(map[string]func(*rapid.T){
			"set": put, "set more": put, "range": m.checkRange, "count": m.checkCount,
			"delete": func(t *rapid.T) { m.delete(t, members.Draw(t, "member")) },
			"":       func(t *rapid.T) { m.check(t) },
		})
		for len(m.want) > 0 {
			m.delete(t, m.want[0].member)
		}
		m.check(t)
		put(t)
		m.check(t)
	})
}

func TestOnlyANewMemberTurnsAFullListpackIntoASkipList(t *testing.T) {
	m := model{set: New()}
	for i := range 129 {
		m.put(t, strconv.Itoa(i%128), float64(i))
	}
	m.check(t)
	m.put(t, "new", 1)
	m.check(t)
}

func TestNegativeZeroIsKeptOnlyWhereRedisKeepsIt(t *testing.T) {
	s := New()
	s.Set("packed", negativeZero)
	s.Set(strings.Repeat("x", 65), 1)
	s.Set("large", negativeZero)
	s.Set("large", 0)
	packed, _ := s.Score("packed")
	large, _ := s.Score("large")
	if math.Signbit(packed) || !math.Signbit(large) {
		t.Fatalf("got %v and %v", packed, large)
	}
}
