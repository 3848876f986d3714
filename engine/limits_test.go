package engine_test

import (
	"errors"
	"maps"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/freshet-cache/freshet/engine"
)

var hundredBytes = strings.Repeat("x", 100)

// fill writes until the store is full, and returns how many writes it took.
func fill(t *testing.T, write func(key string) error) int {
	t.Helper()
	for n := range 100_000 {
		if err := write(strconv.Itoa(n)); errors.Is(err, engine.ErrFull) && strings.Contains(err.Error(), "Options.Eviction") {
			return n
		} else if err != nil {
			t.Fatal(err)
		}
	}
	t.Fatal("the store never refused")
	return 0
}

func TestFullStoreWithoutEvictionRefusesWritesAndLosesNothing(t *testing.T) {
	const limit = 256 << 10
	for name, write := range map[string]func(*engine.Store, string) error{
		"keys":   func(s *engine.Store, n string) error { return s.Set(n, hundredBytes, 0) },
		"append": func(s *engine.Store, _ string) error { return errOf(s.Append("0", hundredBytes)) },
		"hash":   func(s *engine.Store, n string) error { return errOf(s.HSet("0", n, hundredBytes)) },
		"list":   func(s *engine.Store, _ string) error { return errOf(s.RPush("0", hundredBytes)) },
		"set":    func(s *engine.Store, n string) error { return errOf(s.SAdd("0", n+hundredBytes)) },
		"ranks":  func(s *engine.Store, n string) error { return errOf(s.ZIncrBy("0", n+hundredBytes, 1)) },
	} {
		s := openStore(t, engine.Options{MaxBytes: limit, Eviction: engine.EvictNone, Dir: t.TempDir()})
		n := fill(t, func(key string) error { return write(s, key) })
		before, kept := dumpOf(t, s.Keyspace), 0
		for _, content := range before {
			kept += strings.Count(content, hundredBytes)
		}
		if stats := s.Stats(); kept != n || stats.Bytes > limit || stats.Bytes < limit*3/4 || stats.Evictions != 0 {
			t.Errorf("%s: %d of %d writes are kept, with %+v", name, kept, n, stats)
		}
		s = reopen(t, s, name)
		must(t, errOf(s.Del(keysOf(t, s.Keyspace)...)))
		must(t, write(s, "again"))
	}
}

func TestFullMapWithoutEvictionKeepsNoOlderValue(t *testing.T) {
	s, m := openMap[string, string](t, engine.Options{MaxBytes: 256 << 10, Eviction: engine.EvictNone})
	n := fill(t, func(key string) error { return m.Set(key, hundredBytes, 0) })
	must(t, m.Set("1", "smaller", 0))
	if err := m.Set("0", strings.Repeat("x", 10_000), 0); !errors.Is(err, engine.ErrFull) || has(m, "0") || s.Stats().Entries != n-1 {
		t.Errorf("Set returned %v, and left %d of %d entries", err, s.Stats().Entries, n)
	}
}

func TestFullMapWithoutEvictionTakesAValueOfTheSameSize(t *testing.T) {
	// With some of these limits, the last insert makes the table grow.
	for limit := int64(32 << 10); limit < 96<<10; limit += 2 << 10 {
		_, m := openMap[string, string](t, engine.Options{MaxBytes: limit, Eviction: engine.EvictNone})
		fill(t, func(key string) error { return m.Set(key, hundredBytes, 0) })
		must(t, m.Set("0", hundredBytes, 0))
	}
}

func TestExpiredKeysMakeRoomWithoutEviction(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, eviction := range []engine.Eviction{engine.EvictCached, engine.EvictNone} {
			s := openStore(t, engine.Options{MaxEntries: 10, Eviction: eviction})
			for range 3 {
				prefix := time.Now().String()
				if n := fill(t, func(key string) error { return s.Set(prefix+key, "v", time.Millisecond) }); n != 10 {
					t.Fatalf("with Eviction %d it took %d keys", eviction, n)
				}
				pass(time.Millisecond)
			}
		}
	})
}

func numberedKeys(n int) map[string]string {
	texts := make(map[string]string, n)
	for i := range n {
		texts[strconv.Itoa(i)] = "1"
	}
	return texts
}

func TestWriteOfMoreKeysThanMaxEntriesIsRefusedAndEvictsNothing(t *testing.T) {
	s := openStore(t, engine.Options{MaxEntries: 10})
	must(t, s.MSet(map[string]string{"0": "old", "other": "old"}))
	before := dumpOf(t, s.Keyspace)
	if err := s.MSet(numberedKeys(11)); !errors.Is(err, engine.ErrTooLarge) || !strings.Contains(err.Error(), "Options.MaxEntries") {
		t.Errorf("MSet returned %v", err)
	}
	before.expect(t, s, "after the refusal")
	must(t, s.MSet(numberedKeys(10)))
}

func TestWriteOfManyKeysEvictsNoneOfItsOwn(t *testing.T) {
	const limit = 2000
	s, texts := openStore(t, engine.Options{MaxEntries: limit}), numberedKeys(limit)
	must(t, s.MSet(map[string]string{"a": "old", "b": "old", "c": "old"}))
	must(t, s.MSet(texts))
	if kept := keysOf(t, s.Keyspace); !slices.Equal(kept, slices.Sorted(maps.Keys(texts))) {
		t.Errorf("the last of the %d keys are %v", len(kept), kept[len(kept)-3:])
	}
}

func TestCachedEntriesGiveWayToKeysThatMayNotBeEvicted(t *testing.T) {
	const limit = 256 << 10
	s, m := openMap[int, string](t, engine.Options{MaxBytes: limit, Eviction: engine.EvictCached})
	next, refused := 0, 0
	n := fill(t, func(key string) error {
		for range 3 {
			if next++; m.Set(next, hundredBytes, 0) != nil {
				refused++
			}
		}
		return s.Set(key, hundredBytes, 0)
	})
	keys, stats := got(s.DBSize())(t), s.Stats()
	if keys != n || n < 1000 || refused > 3 || stats.Bytes > limit || m.Stats().Bytes > limit/10 {
		t.Errorf("%d of %d keys are kept; %d entries were refused; the store has %+v, the map %+v", keys, n, refused, stats, m.Stats())
	}
}

func TestKeysAndMapsShareOneLimit(t *testing.T) {
	const limit = 256 << 10
	s, m := openMap[int, string](t, engine.Options{MaxBytes: limit, Dir: t.TempDir(), RewriteBytes: 64 << 10})
	var all sync.WaitGroup
	for seed := range uint64(3) {
		all.Go(func() {
			w := newWorkload(seed, 40)
			for i := range 400 {
				if err := errors.Join(w.step(s.Keyspace), m.Set(i, hundredBytes, 0)); err != nil && !errors.Is(err, engine.ErrTooLarge) {
					t.Error(err)
				}
			}
		})
	}
	all.Wait()
	if stats := s.Stats(); stats.Bytes > limit || stats.Evictions == m.Stats().Evictions || m.Stats().Evictions == 0 {
		t.Errorf("the store has %+v, the map %+v", stats, m.Stats())
	}
	before := dumpOf(t, s.Keyspace)
	must(t, s.Close())
	before.expect(t, openStore(t, engine.Options{Dir: s.Options().Dir}), "after the restart")
}

func TestKeysCountForTheHeapThatTheyTake(t *testing.T) {
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	s := openStore(t, engine.Options{})
	before := heap()
	must(t, newWorkload(1, 400).steps(s.Keyspace, 4000))
	if ratio := (heap() - before) / float64(s.Stats().Bytes); ratio < 0.9 || ratio > 1.1 {
		t.Errorf("the heap grew by %.2f times the %d bytes that are counted", ratio, s.Stats().Bytes)
	}
}
