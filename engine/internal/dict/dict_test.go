package dict

import (
	"errors"
	"flag"
	"math"
	"os"
	"strconv"
	"testing"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", "12")); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

type pair struct {
	key   string
	value int
}

func (p pair) Key() string { return p.key }

// A modelled Dict is compared with a map at every write.
type modelled struct {
	Dict[pair]
	t    rapid.TB
	want map[string]int
}

func newModelled(t rapid.TB, n int) *modelled {
	m := &modelled{t: t, want: map[string]int{}}
	m.Init()
	for i := range n {
		m.put(strconv.Itoa(i), i)
	}
	return m
}

func (m *modelled) put(key string, value int) {
	want, had := m.want[key]
	if old, ok := m.Put(pair{key, value}); ok != had || old.value != want {
		m.t.Fatalf("Put(%s) replaced %v, %v; want %v, %v", key, old, ok, want, had)
	}
	m.want[key] = value
}

func (m *modelled) delete(key string) {
	want, had := m.want[key]
	if old, ok := m.Delete(key); ok != had || old.value != want {
		m.t.Fatalf("Delete(%s) removed %v, %v; want %v, %v", key, old, ok, want, had)
	}
	delete(m.want, key)
}

func (m *modelled) check() {
	yielded := 0
	for p := range m.All() {
		want, had := m.want[p.key]
		if got, _ := m.Get(p.key); !had || p.value != want || got != p {
			m.t.Fatalf("All yields %v and Get returns %v; want %v, %v", p, got, want, had)
		}
		yielded++
	}
	if yielded != len(m.want) || m.Len() != yielded {
		m.t.Fatalf("All yields %d items and Len is %d; want %d", yielded, m.Len(), len(m.want))
	}
}

func TestDictActsAsAMapAndScansMissNothingWhileItResizes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		stable := rapid.SampledFrom([]int{0, 3, 60, 1000}).Draw(t, "stable")
		m, extra := newModelled(t, stable), 0
		seen := map[string]bool{}
		scan := func(cursor uint64, count int) uint64 {
			return m.Scan(cursor, count, func(p pair) {
				if _, ok := m.want[p.key]; !ok || seen[p.key] {
					t.Fatalf("%s is gone or was visited before", p.key)
				}
				seen[p.key] = true
			})
		}
		for cursor, calls := uint64(0), 0; calls == 0 || cursor != 0; calls++ {
			target := rapid.SampledFrom([]int{3500, 0, 900, 5, 200}).Draw(t, "extra")
			for ; extra < target; extra++ {
				m.put("extra"+strconv.Itoa(extra), calls)
			}
			for ; extra > target; extra-- {
				m.delete("extra" + strconv.Itoa(extra-1))
			}
			m.delete("absent")
			if stable > 0 {
				m.put(strconv.Itoa(calls%stable), -calls)
			}
			cursor = scan(cursor, m.Len()/rapid.IntRange(2, 9).Draw(t, "share"))
		}
		for i := range stable {
			if !seen[strconv.Itoa(i)] {
				t.Fatalf("%d was not visited", i)
			}
		}
		m.check()
	})
}

func TestEmptyingInTheOrderOfAScanReturnsAllMemory(t *testing.T) {
	m := newModelled(t, 10_000)
	for cursor := uint64(0); m.Len() > 0; {
		var keys []string
		cursor = m.Scan(cursor, 50, func(p pair) { keys = append(keys, p.key) })
		for _, key := range keys {
			m.delete(key)
		}
		if most := int64(m.Len()+4) * 200; m.Bytes() > most {
			t.Fatalf("%d items take %d bytes", m.Len(), m.Bytes())
		}
	}
	if m.Bytes() != 0 {
		t.Fatalf("the empty table takes %d bytes", m.Bytes())
	}
	m.put("again", 1)
	m.check()
}

func TestNoSegmentOutgrowsWhatAWriteMayMove(t *testing.T) {
	for _, s := range newModelled(t, 10_000).dir.segments {
		if s.count > splitAt {
			t.Fatalf("a segment holds %d items", s.count)
		}
	}
}

func TestScanTakesAnyCursorAndKeepsNearItsCount(t *testing.T) {
	for _, size := range []int{0, 1, 3000} {
		m := newModelled(t, size)
		for _, cursor := range []uint64{0, 1, 1<<31 - 1, 3e9, 1<<32 - 1, 1 << 32, math.MaxUint64} {
			for _, count := range []int{math.MinInt, 0, 1, 100, math.MaxInt} {
				visited := 0
				next := m.Scan(cursor, count, func(pair) { visited++ })
				if next != 0 && next <= cursor || visited/2-20 > max(count, 0) {
					t.Errorf("Scan(%d, %d) of %d items visited %d and returned %d", cursor, count, size, visited, next)
				}
			}
		}
	}
}

func TestEachDictHashesInItsOwnWay(t *testing.T) {
	a, b := newModelled(t, 0), newModelled(t, 0)
	if a.hash("x") == b.hash("x") && a.hash("y") == b.hash("y") {
		t.Fatal("two tables share their hashes")
	}
}
