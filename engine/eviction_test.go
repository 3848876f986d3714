package engine_test

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/internal/annex"
	"github.com/freshet-cache/freshet/internal/wholemap"
)

// access reads key and stores it on a miss, as a cache does.
func access(t *testing.T, m wholemap.Map[int, int], key int) (hits int) {
	t.Helper()
	if has(m, key) {
		return 1
	}
	must(t, m.Set(key, key, 0))
	return 0
}

func TestMapsShareOneLimitAndANewEntryIsReadable(t *testing.T) {
	const limit = 1 << 20
	s, blobs := openMap[int, []byte](t, engine.Options{MaxBytes: limit})
	names := newMap[string, []string](t, s, annex.MapOptions{})
	random := rand.New(rand.NewPCG(1, 1))
	for i := range 10_000 {
		name := fmt.Sprint("name ", i)
		must(t, blobs.Set(i, make([]byte, random.IntN(1<<random.IntN(16))), 0))
		storedBlob := has(blobs, i)
		must(t, names.Set(name, []string{name, name}, 0))
		if bytes := s.Stats().Bytes; !storedBlob || !has(names, name) || bytes > limit {
			t.Fatalf("step %d: an entry is missing, or %d bytes are too many", i, bytes)
		}
	}
	if stats := s.Stats(); stats.Bytes < limit*9/10 || stats.Bytes != blobs.Stats().Bytes+names.Stats().Bytes {
		t.Fatalf("the full store has %+v", stats)
	}
}

func TestEvictionAdaptsToTheTraffic(t *testing.T) {
	const capacity, steps = 1000, 100_000
	for _, pattern := range []struct {
		name    string
		atLeast float64 // in the second half
		key     func(r *rand.Rand, step int) int
	}{
		// At best 0.5, and about 0.28 for LRU.
		{"a hot set amid a scan", 0.48, func(r *rand.Rand, step int) int {
			if step%2 == 0 {
				return -step
			}
			return r.IntN(capacity * 8 / 10)
		}},
		// At best 0.8, and nothing for LRU.
		{"a loop", 0.65, func(_ *rand.Rand, step int) int { return step % (capacity * 5 / 4) }},
		// At best 0.8; what was popular is useless.
		{"a sliding window", 0.77, func(r *rand.Rand, step int) int { return step/5 + r.IntN(capacity*7/10) }},
		// Nearly all at best, if the old favourites make way.
		{"a new working set", 0.9, func(r *rand.Rand, step int) int { return step/(steps/2)*capacity + r.IntN(capacity*9/10) }},
	} {
		t.Run(pattern.name, func(t *testing.T) {
			s, m := openMap[int, int](t, engine.Options{MaxEntries: capacity})
			random, hits := rand.New(rand.NewPCG(1, 1)), 0
			for step := range steps {
				if step == steps/2 {
					hits = 0
				}
				hits += access(t, m, pattern.key(random, step))
			}
			if ratio := float64(hits) / (steps / 2); ratio < pattern.atLeast || s.Stats().Entries != capacity {
				t.Fatalf("hit ratio %.3f with %d entries", ratio, s.Stats().Entries)
			}
		})
	}
}

func TestYieldingMapTakesLittleOfAFullStore(t *testing.T) {
	const capacity = 10_000
	for _, flood := range []struct {
		name      string
		reads     int
		mayBeLost int
	}{{"each key once", 1, capacity/200 + 1}, {"each key twice", 2, capacity/10 + 1}} {
		t.Run(flood.name, func(t *testing.T) {
			s, working := openMap[int, int](t, engine.Options{MaxEntries: capacity})
			made := newMap[int, int](t, s, annex.MapOptions{Yields: true})
			for key := range capacity {
				access(t, working, key)
			}
			for step := range 10 * capacity {
				if access(t, made, step/flood.reads) != min(step%flood.reads, 1) {
					t.Fatalf("step %d: a new entry is not readable", step)
				}
			}
			if lost := capacity - working.Stats().Entries; lost > flood.mayBeLost {
				t.Fatalf("the flood evicted %d entries", lost)
			}
		})
	}
}

func TestWritersGetTheirTurnWhileALargeValueDisplacesManySmallOnes(t *testing.T) {
	onOneProcessor(t)
	s, m := openMap[int, int](t, engine.Options{MaxBytes: 2 << 20})
	begun := make(chan struct{})
	var filled atomic.Bool
	notice := sync.OnceFunc(func() { close(begun) })
	watcher := releaser{func() {
		if filled.Load() {
			notice()
		}
	}}
	for key := 0; key%1000 != 0 || m.Stats().Evictions == 0; key++ {
		must(t, m.SetEntry(key, annex.Entry[int]{Guard: watcher}))
	}
	filled.Store(true)
	stored := make(chan error)
	go func() { stored <- m.SetEntry(-1, annex.Entry[int]{Cost: 1<<19 - 100}) }()
	<-begun
	during := s.Stats().Entries
	if must(t, <-stored); during <= s.Stats().Entries || !has(m, -1) {
		t.Fatalf("the first call that got the lock found %d entries, and %d are left in the end", during, s.Stats().Entries)
	}
}

func TestWritersGetTheirTurnWhileManyKeysDisplaceAsManyEntries(t *testing.T) {
	const limit = 4000
	onOneProcessor(t)
	s, m := openMap[int, int](t, engine.Options{MaxEntries: limit})
	begun := make(chan struct{})
	watcher := releaser{sync.OnceFunc(func() { close(begun) })}
	for key := range limit {
		must(t, m.SetEntry(key, annex.Entry[int]{Guard: watcher}))
	}
	stored := make(chan error)
	go func() { stored <- s.MSet(numberedKeys(limit / 2)) }()
	<-begun
	during := m.Stats().Entries
	if must(t, <-stored); during <= limit/2 || m.Stats().Entries != limit/2 {
		t.Fatalf("the first call that got the lock found %d entries, and %d are left in the end", during, m.Stats().Entries)
	}
}

func TestMapKeepsToTheLimitWhileATransactionHoldsEveryKey(t *testing.T) {
	const limit = 2 << 20
	s, m := openMap[int, int](t, engine.Options{MaxBytes: limit})
	must(t, s.MSet(numberedKeys(5000)))
	keys := keysOf(t, s.Keyspace)
	must(t, s.Atomically(func(tx engine.Keyspace) error {
		must(t, errOf(tx.Exists(keys...)))
		for key := range 50 {
			if must(t, m.SetEntry(key, annex.Entry[int]{Cost: limit / 5})); s.Stats().Bytes > limit {
				t.Fatalf("the store has %+v", s.Stats())
			}
		}
		return nil
	}))
}

func TestClearingASmallGuardedMapLeavesNothingBehind(t *testing.T) {
	s, m := openMap[int, int](t, engine.Options{})
	for range 1000 {
		must(t, m.SetEntry(1, annex.Entry[int]{Guard: &guard{}}))
		if m.Clear(); s.Stats().Bytes != 0 {
			t.Fatalf("%d bytes are still held", s.Stats().Bytes)
		}
	}
}
