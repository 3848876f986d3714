package hash

import (
	"errors"
	"flag"
	"maps"
	"os"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/freshet-cache/freshet/engine/internal/listpack"
)

func TestMain(m *testing.M) {
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", "25")); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// A model is a Hash beside the map that it must equal.
type model struct {
	hash  *Hash
	want  map[string]string
	large bool
}

func (m *model) set(t rapid.TB, field, value string) {
	want, had := m.want[field]
	if old, existed := m.hash.Set(field, value); old != want || existed != had {
		t.Fatalf("Set(%q) = %q, %v; want %q, %v", field, old, existed, want, had)
	}
	m.want[field] = value
	m.large = m.large || len(m.want) > 512 || len(field) > 64 || len(value) > 64
}

func (m *model) delete(t rapid.TB, field string) {
	want, had := m.want[field]
	if got, ok := m.hash.Get(field); got != want || ok != had {
		t.Fatalf("Get(%q) = %q, %v; want %q, %v", field, got, ok, want, had)
	}
	if old, existed := m.hash.Delete(field); old != want || existed != had {
		t.Fatalf("Delete(%q) = %q, %v; want %q, %v", field, old, existed, want, had)
	}
	delete(m.want, field)
}

func (m *model) check(t rapid.TB) {
	scanned := map[string]string{}
	visit := func(field, value string) { scanned[field] = value }
	for cursor := m.hash.Scan(0, 40, visit); cursor != 0; {
		cursor = m.hash.Scan(cursor, 40, visit)
	}
	if m.hash.Len() != len(m.want) || !maps.Equal(scanned, m.want) || !maps.Equal(maps.Collect(m.hash.All()), m.want) {
		t.Fatalf("Len is %d and Scan visits %q; want %q", m.hash.Len(), scanned, m.want)
	}
	if _, packed := m.hash.Packed(); packed == m.large || (m.hash.Encoding() == "hashtable") != m.large {
		t.Fatalf("%d fields are a %s", len(m.want), m.hash.Encoding())
	}
}

func numbered(fields int) (p listpack.Pack) {
	for i := range fields {
		p = p.Append(strconv.Itoa(i), "v")
	}
	return p
}

func TestHashActsAsAMapInEveryEncoding(t *testing.T) {
	short := []string{"", "0", "1", "01", "-1", "v", "600", "\x00\xff", strings.Repeat("x", 64)}
	long := []string{strings.Repeat("x", 65), strings.Repeat("y", 128), strings.Repeat("z", 20_000)}
	rapid.Check(t, func(t *rapid.T) {
		m := model{hash: New(), want: map[string]string{}}
		for i := range rapid.SampledFrom([]int{0, 0, 126, 510}).Draw(t, "fields") {
			m.set(t, strconv.Itoa(i), "v")
		}
		texts := rapid.SampledFrom(append(short, long[:rapid.IntRange(0, len(long)).Draw(t, "long")]...))
		t.Repeat(map[string]func(*rapid.T){
			"set":    func(t *rapid.T) { m.set(t, texts.Draw(t, "field"), texts.Draw(t, "value")) },
			"delete": func(t *rapid.T) { m.delete(t, texts.Draw(t, "field")) },
			"reload": func(t *rapid.T) {
				if data, ok := m.hash.Packed(); ok && len(m.want) > 0 {
					var err error
					if m.hash, err = FromPacked(data); err != nil {
						t.Fatal(err)
					}
					clear(data)
				}
			},
			"": func(t *rapid.T) { m.check(t) },
		})
		for field := range m.want {
			m.delete(t, field)
		}
		m.check(t)
		m.set(t, "again", "v")
		m.check(t)
	})
}

func TestOnlyANewFieldTurnsAFullListpackIntoATable(t *testing.T) {
	m := model{hash: New(), want: map[string]string{}}
	for i := range 512 {
		m.set(t, strconv.Itoa(i), "v")
	}
	m.set(t, "0", "other")
	m.check(t)
	m.set(t, "new", "v")
	m.check(t)
}

const golden = "\x84name\x84\x83Ada\x83\x07\xe1\x2c\xe1\x80\x80\x8201\x82"

func TestPackedFormDoesNotChange(t *testing.T) {
	h := New()
	h.Set("name", "Ada")
	h.Set("7", "300")
	h.Set("", "01")
	if data, _ := h.Packed(); string(data) != golden {
		t.Fatalf("got %q", data)
	}
}

func TestFromPackedRefusesWhatPackedNeverReturns(t *testing.T) {
	for name, data := range map[string][]byte{
		"empty":         nil,
		"cut short":     []byte(golden[:3]),
		"no value":      numbered(1).Append("f"),
		"a field twice": numbered(3).Append("1", "w"),
		"a long field":  numbered(1).Append(strings.Repeat("x", 65), "v"),
		"a long value":  numbered(1).Append("f", strings.Repeat("x", 65)),
		"too many":      numbered(513),
	} {
		if _, err := FromPacked(data); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func FuzzFromPacked(f *testing.F) {
	f.Add([]byte(golden))
	f.Add([]byte(numbered(512)))
	f.Fuzz(func(t *testing.T, data []byte) {
		h, err := FromPacked(data)
		if err != nil {
			return
		}
		m := model{hash: h, want: maps.Collect(h.All())}
		m.check(t)
		m.set(t, "new", "v")
		for field := range m.want {
			m.delete(t, field)
		}
		m.check(t)
	})
}
