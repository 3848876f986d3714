package sortedset

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/engine/internal/listpack"
)

const golden = "\x81a\x81\x82\xff\xf0\x82" + "\x81b\x81\x821\x00\x82" + "\x81c\x81\x82\x3f\xf8\x82" + "\x0a\x07" + "\x09\x07"

func TestPackedFormDoesNotChange(t *testing.T) {
	want := []element{{"a", math.Inf(-1)}, {"b", likeDigit}, {"c", 1.5}, {"10", 7}, {"9", 7}}
	s := New()
	for _, e := range slices.Backward(want) {
		s.Set(e.member, e.score)
	}
	if data, _ := s.Packed(); string(data) != golden {
		t.Fatalf("got %q", data)
	}
}

func TestEveryScoreSurvivesPacking(t *testing.T) {
	m := model{set: New()}
	for i, score := range edges {
		m.put(t, strconv.Itoa(i), score)
		m.put(t, strconv.Itoa(i)+" and a bit", math.Nextafter(score, 0.5))
	}
	data, _ := m.set.Packed()
	var err error
	if m.set, err = FromPacked(data); err != nil {
		t.Fatal(err)
	}
	clear(data)
	m.check(t)
}

func TestFromPackedRefusesWhatPackedNeverReturns(t *testing.T) {
	var tooMany []string
	for i := range 129 {
		tooMany = append(tooMany, strconv.Itoa(i), strconv.Itoa(i))
	}
	for name, entries := range map[string][]string{
		"empty":                 nil,
		"no score":              {"a"},
		"NaN":                   {"a", "\x7f\xf8"},
		"negative zero":         {"a", "\x80"},
		"an integer as a float": {"a", "\x3f\xf0"},
		"an inexact integer":    {"a", "9007199254740993"},
		"a long score":          {"a", "\x3f\xf8 and the rest"},
		"a long member":         {strings.Repeat("x", 65), "1"},
		"a member twice":        {"a", "1", "b", "2", "a", "3"},
		"scores out of order":   {"a", "2", "b", "1"},
		"members out of order":  {"9", "1", "10", "1"},
		"too many":              tooMany,
	} {
		if _, err := FromPacked(listpack.Pack(nil).Append(entries...)); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func FuzzFromPacked(f *testing.F) {
	f.Add([]byte(golden))
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := FromPacked(data)
		if err != nil {
			return
		}
		m := model{set: s, want: collect(s.Range(0, s.Len(), false))}
		m.check(t)
		for _, e := range slices.Clone(m.want) {
			m.put(t, e.member, -e.score)
		}
		m.put(t, "new", 1)
		m.check(t)
	})
}
