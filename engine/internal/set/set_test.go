package set

import (
	"errors"
	"flag"
	"maps"
	"os"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/freshet-cache/freshet/engine/internal/intset"
)

func TestMain(m *testing.M) {
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", "25")); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// A model is a Set beside the members that it must have.
type model struct {
	set   *Set
	want  map[string]bool
	large bool
}

func (m *model) add(t rapid.TB, member string) {
	if added := m.set.Add(member); added == m.want[member] || !m.set.Has(member) {
		t.Fatalf("Add(%q) = %v", member, added)
	}
	m.want[member] = true
	n, _ := strconv.ParseInt(member, 10, 64)
	m.large = m.large || len(m.want) > 512 || strconv.FormatInt(n, 10) != member
}

func (m *model) remove(t rapid.TB, member string) {
	if removed := m.set.Remove(member); removed != m.want[member] || m.set.Has(member) {
		t.Fatalf("Remove(%q) = %v", member, removed)
	}
	delete(m.want, member)
}

func (m *model) check(t rapid.TB) {
	scanned := map[string]bool{}
	visit := func(member string) { scanned[member] = true }
	for cursor := m.set.Scan(0, 40, visit); cursor != 0; {
		cursor = m.set.Scan(cursor, 40, visit)
	}
	all := slices.Collect(m.set.All())
	if m.set.Len() != len(m.want) || len(all) != len(m.want) || !maps.Equal(scanned, m.want) ||
		slices.ContainsFunc(all, func(member string) bool { return !m.want[member] }) {
		t.Fatalf("Len is %d, All yields %q and Scan visits %v; want %v", m.set.Len(), all, scanned, m.want)
	}
	if _, packed := m.set.Packed(); packed == m.large || (m.set.Encoding() == "hashtable") != m.large {
		t.Fatalf("%q are a %s", all, m.set.Encoding())
	}
}

func numbered(members int) (s intset.Set) {
	for n := range int64(members) {
		s, _ = s.Add(n)
	}
	return s
}

func TestSetActsAsAMapInEveryEncoding(t *testing.T) {
	integers := []string{"0", "1", "-1", "32768", "-2147483649", "9223372036854775807", "-9223372036854775808"}
	others := []string{"", "-0", "01", "+1", " 1", "1.0", "9223372036854775808", "member"}
	rapid.Check(t, func(t *rapid.T) {
		m := model{set: New(), want: map[string]bool{}}
		for i := range rapid.SampledFrom([]int{0, 510}).Draw(t, "members") {
			m.add(t, strconv.Itoa(i))
		}
		texts := rapid.SampledFrom(slices.Concat(integers, others))
		t.Repeat(map[string]func(*rapid.T){
			"add an integer": func(t *rapid.T) { m.add(t, rapid.SampledFrom(integers).Draw(t, "member")) },
			"add":            func(t *rapid.T) { m.add(t, texts.Draw(t, "member")) },
			"remove":         func(t *rapid.T) { m.remove(t, texts.Draw(t, "member")) },
			"":               func(t *rapid.T) { m.check(t) },
		})
		for member := range m.want {
			m.remove(t, member)
		}
		m.check(t)
		m.add(t, "1")
		m.check(t)
	})
}

func TestOnlyANewMemberTurnsAFullIntsetIntoATable(t *testing.T) {
	m := model{set: New(), want: map[string]bool{}}
	for i := range 513 {
		m.add(t, strconv.Itoa(i%512))
	}
	m.remove(t, "-0")
	m.check(t)
	m.add(t, "512")
	m.check(t)
}

const golden = "\x02\xff\xff\x07\x00\x2c\x01"

func TestPackedFormDoesNotChange(t *testing.T) {
	s := New()
	for _, m := range []string{"300", "-1", "7"} {
		s.Add(m)
	}
	data, _ := s.Packed()
	loaded, err := FromPacked(data)
	if string(data) != golden || err != nil {
		t.Fatalf("got %q, %v", data, err)
	}
	clear(data)
	if got := slices.Collect(loaded.All()); !slices.Equal(got, []string{"-1", "7", "300"}) {
		t.Fatalf("loaded %q", got)
	}
}

func TestFromPackedRefusesWhatPackedNeverReturns(t *testing.T) {
	for _, data := range []string{"", "\x02", golden[:4], golden + "\x2c\x01", string(numbered(513))} {
		if _, err := FromPacked([]byte(data)); err == nil {
			t.Errorf("accepted %q", data)
		}
	}
}

func FuzzFromPacked(f *testing.F) {
	f.Add([]byte(golden))
	f.Add([]byte(numbered(512)))
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := FromPacked(data)
		if err != nil {
			return
		}
		m := model{set: s, want: map[string]bool{}}
		for member := range s.All() {
			m.want[member] = true
		}
		m.check(t)
		m.add(t, "-5000000000")
		m.remove(t, "7")
		m.check(t)
	})
}
