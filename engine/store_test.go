package engine_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/internal/annex"
	"github.com/freshet-cache/freshet/internal/wholemap"
)

func openStore(t *testing.T, opts engine.Options) *engine.Store {
	t.Helper()
	s, err := engine.Open(opts)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

func newMap[K comparable, V any](t *testing.T, s *engine.Store, opts annex.MapOptions) wholemap.Map[K, V] {
	t.Helper()
	m, err := wholemap.New[K, V](s, opts)
	must(t, err)
	return m
}

func openMap[K comparable, V any](t *testing.T, opts engine.Options) (*engine.Store, wholemap.Map[K, V]) {
	t.Helper()
	s := openStore(t, opts)
	return s, newMap[K, V](t, s, annex.MapOptions{})
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func has[K comparable, V any](m wholemap.Map[K, V], key K) bool {
	_, ok := m.Get(key)
	return ok
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

type guard struct {
	void     atomic.Bool
	releases atomic.Int32
}

func (g *guard) Valid() bool { return !g.void.Load() }
func (g *guard) Release()    { g.releases.Add(1) }

func TestBadInputIsAnErrorThatNamesIt(t *testing.T) {
	s, m := openMap[int, int](t, engine.Options{})
	_, bytes := engine.Open(engine.Options{MaxBytes: -1})
	_, entries := engine.Open(engine.Options{MaxEntries: -1})
	_, float := engine.NewMap[struct{ X float64 }, int](s)
	_, pointer := engine.NewMap[*int, int](s)
	_, missing := engine.NewMap[int, int](nil)
	for name, err := range map[string]error{
		"MaxBytes": bytes, "MaxEntries": entries, "float64": float, "*int": pointer, "nil": missing, "TTL": m.Set(1, 1, -1),
	} {
		if err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestEntryEndsExactlyAtItsTTLAndIsSwept(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const entries = 20_000
		s, m := openMap[int, int](t, engine.Options{})
		must(t, m.Set(-1, 0, 0))
		must(t, m.Set(-2, 0, math.MaxInt64))
		lasting := s.Stats().Bytes
		for key := range entries {
			must(t, m.Set(key, key, time.Minute))
		}
		if pass(time.Minute - 1); !has(m, 7) {
			t.Fatal("the entry ended early")
		}
		if pass(1); has(m, 7) {
			t.Fatal("the entry outlived its TTL")
		}
		if stats := s.Stats(); stats.Entries != 2 || stats.Expirations != entries || stats.Bytes != lasting {
			t.Fatalf("after the sweep: %+v", stats)
		}
		if pass(20 * 365 * 24 * time.Hour); !has(m, -1) || !has(m, -2) {
			t.Fatal("an entry without a limit ended")
		}
	})
}

func TestShorterTTLWakesTheSweep(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, m := openMap[int, int](t, engine.Options{})
		must(t, m.Set(1, 1, time.Hour))
		pass(time.Minute)
		must(t, m.Set(2, 2, time.Second))
		if pass(time.Second); s.Stats().Entries != 1 {
			t.Fatalf("got %+v", s.Stats())
		}
	})
}

// onOneProcessor makes a goroutine that is woken run exactly when the running one yields.
func onOneProcessor(t *testing.T) {
	before := runtime.GOMAXPROCS(1)
	t.Cleanup(func() { runtime.GOMAXPROCS(before) })
}

// A releaser tells a test when its entry leaves.
type releaser struct{ onRelease func() }

func (releaser) Valid() bool { return true }
func (r releaser) Release()  { r.onRelease() }

func TestWritersGetTheirTurnDuringAMassExpiry(t *testing.T) {
	onOneProcessor(t)
	synctest.Test(t, func(t *testing.T) {
		const entries = 20_000
		s, m := openMap[int, int](t, engine.Options{})
		begun := make(chan struct{})
		first := releaser{sync.OnceFunc(func() { close(begun) })}
		for key := range entries {
			must(t, m.SetEntry(key, annex.Entry[int]{TTL: time.Minute, Guard: first}))
		}
		<-begun
		if left := s.Stats().Entries; left == 0 || left == entries {
			t.Fatalf("the first call that got the lock found %d entries left", left)
		}
	})
}

func TestLingeringEntryIsOnlyForPeek(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := newMap[int, string](t, openStore(t, engine.Options{}), annex.MapOptions{Linger: time.Minute})
		must(t, m.Set(1, "old", time.Second))
		pass(31 * time.Second)
		if entry, ok := m.Peek(1); has(m, 1) || !ok || entry.Value != "old" || entry.TTL != -30*time.Second {
			t.Fatalf("Get hit: %v; Peek: %+v", has(m, 1), entry)
		}
		pass(30 * time.Second)
		if _, ok := m.Peek(1); ok {
			t.Fatal("the entry lingers too long")
		}
	})
}

func TestServeUntilStopsHitsAndKeepsEntries(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, m := openMap[int, int](t, engine.Options{})
		must(t, m.Set(1, 1, 0))
		m.ServeUntil(time.Now().Add(time.Second))
		for range 1000 {
			has(m, 1)
		}
		if pass(time.Second); has(m, 1) {
			t.Fatal("a hit came after the limit")
		}
		if m.ServeUntil(time.Now().Add(time.Second)); !has(m, 1) {
			t.Fatal("the entry was lost")
		}
		if hits := m.Stats().Hits; hits != 1001 {
			t.Fatalf("counted %d hits", hits)
		}
	})
}

func TestGuardIsReleasedOnceHoweverItsEntryLeaves(t *testing.T) {
	type subject struct {
		wholemap.Map[int, []byte]
		store *engine.Store
	}
	for name, leave := range map[string]func(subject) error{
		"deleted":  func(m subject) error { m.Delete(0); return nil },
		"replaced": func(m subject) error { return m.Set(0, nil, 0) },
		"evicted":  func(m subject) error { return m.Set(1, nil, 0) },
		"expired":  func(subject) error { pass(time.Hour); return nil },
		"cleared":  func(m subject) error { m.Clear(); pass(time.Second); return nil },
		"closed":   func(m subject) error { return m.store.Close() },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s, m := openMap[int, []byte](t, engine.Options{MaxEntries: 1})
				g := &guard{}
				must(t, m.SetEntry(0, annex.Entry[[]byte]{TTL: time.Hour, Guard: g}))
				must(t, leave(subject{m, s}))
				released := g.releases.Load()
				must(t, s.Close())
				if released != 1 || g.releases.Load() != 1 || s.Stats().Bytes != 0 {
					t.Fatalf("released %d and then %d times; %+v", released, g.releases.Load(), s.Stats())
				}
			})
		})
	}
}

func TestVoidEntryIsHiddenAndEvictedFirst(t *testing.T) {
	_, m := openMap[int, int](t, engine.Options{MaxEntries: 4})
	g := &guard{}
	for key := range 3 {
		must(t, m.Set(key, key, 0))
	}
	must(t, m.SetEntry(3, annex.Entry[int]{Guard: g}))
	if !has(m, 3) {
		t.Fatal("a valid entry is hidden")
	}
	g.void.Store(true)
	if keys, _ := m.Scan(0); has(m, 3) || len(keys) != 3 {
		t.Fatalf("a void entry shows; the keys are %v", keys)
	}
	if must(t, m.Set(4, 4, 0)); g.releases.Load() != 1 {
		t.Fatal("another entry was evicted")
	}
}

func TestTooLargeValueIsRefusedAndLeavesNoOlderOne(t *testing.T) {
	_, m := openMap[int, []byte](t, engine.Options{MaxBytes: 1 << 20})
	must(t, m.Set(1, nil, 0))
	must(t, m.Set(2, nil, 0))
	g := &guard{}
	err := m.SetEntry(1, annex.Entry[[]byte]{Value: make([]byte, 1<<19), Guard: g})
	if !errors.Is(err, engine.ErrTooLarge) || has(m, 1) || !has(m, 2) || g.releases.Load() != 1 {
		t.Fatalf("got %v; old value: %v; other key: %v; releases: %d", err, has(m, 1), has(m, 2), g.releases.Load())
	}
	if err := m.SetEntry(1, annex.Entry[[]byte]{Cost: math.MaxInt64}); !errors.Is(err, engine.ErrTooLarge) {
		t.Fatalf("with the largest cost: %v", err)
	}
}

func TestGivenCostCountsInPlaceOfTheMeasuredOne(t *testing.T) {
	_, m := openMap[int, []byte](t, engine.Options{MaxBytes: 1 << 20})
	must(t, m.SetWithCost(1, make([]byte, 1<<19), 0, 1<<16))
	if bytes := m.Stats().Bytes; !has(m, 1) || bytes < 1<<16 || bytes > 1<<17 {
		t.Fatalf("stored: %v; %d bytes", has(m, 1), bytes)
	}
	if err := m.SetWithCost(2, make([]byte, 1<<19), 0, 0); !errors.Is(err, engine.ErrTooLarge) {
		t.Fatalf("without a cost: %v", err)
	}
}

func TestClosedStoreMissesAndRefuses(t *testing.T) {
	s, m := openMap[int, int](t, engine.Options{})
	must(t, m.Set(1, 1, 0))
	must(t, s.Close())
	_, err := engine.NewMap[int, int](s)
	if has(m, 1) || !errors.Is(m.Set(1, 1, 0), engine.ErrClosed) || !errors.Is(err, engine.ErrClosed) {
		t.Fatal("a closed store is still in use")
	}
}

func TestHitAllocatesNothing(t *testing.T) {
	type pair struct {
		ID   int32
		Name string
	}
	s, numbers := openMap[int64, string](t, engine.Options{})
	pairs := newMap[pair, string](t, s, annex.MapOptions{})
	must(t, numbers.Set(1, "x", time.Hour))
	must(t, pairs.Set(pair{1, "a"}, "x", time.Hour))
	if n := testing.AllocsPerRun(1000, func() {
		if !has(numbers, 1) || !has(pairs, pair{1, "a"}) {
			t.Error("a miss")
		}
	}); n != 0 {
		t.Fatalf("%v allocations", n)
	}
}

func TestConcurrentUseKeepsValuesWithTheirKeysAndTheAccountsRight(t *testing.T) {
	s, m := openMap[int, int](t, engine.Options{MaxEntries: 1500})
	var users sync.WaitGroup
	for user := range uint64(4) {
		users.Go(func() {
			random := rand.New(rand.NewPCG(user, 0))
			for range 20_000 {
				switch key, op := random.IntN(3000), random.IntN(10_000); {
				case op == 0:
					m.Clear()
				case op < 1000:
					m.Delete(key)
				case op < 5000:
					entry := annex.Entry[int]{Value: -key, TTL: time.Duration(op) * time.Microsecond}
					if op%2 == 0 {
						entry.Guard = &guard{}
					}
					if err := m.SetEntry(key, entry); err != nil {
						t.Error(err)
					}
				default:
					if value, ok := m.Get(key); ok && value != -key {
						t.Errorf("key %d has value %d", key, value)
					}
				}
			}
		})
	}
	users.Wait()
	must(t, s.Close())
	if stats := s.Stats(); stats.Bytes != 0 || stats.Entries != 0 {
		t.Fatalf("the empty store has %+v", stats)
	}
}

func TestKeysOfEveryLengthAreKeptAsCopies(t *testing.T) {
	type pair struct{ first, second string }
	_, m := openMap[pair, int](t, engine.Options{})
	text := strings.Repeat("abcdefg", 20)
	keyOf := func(length int) pair { return pair{text[:length/3], text[length/3 : length]} }
	for length := range len(text) {
		must(t, m.Set(keyOf(length), length, 0))
	}
	runtime.GC()
	keys, next := m.Scan(0)
	for _, key := range keys {
		if length, ok := m.Get(key); !ok || key != keyOf(length) {
			t.Fatalf("key %q has %d, %v", key, length, ok)
		}
	}
	if len(keys) != len(text) || next != 0 {
		t.Fatalf("a scan gave %d keys and the cursor %d", len(keys), next)
	}
}
