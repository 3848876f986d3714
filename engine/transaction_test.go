package engine_test

import (
	"errors"
	"fmt"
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

func TestFailedAtomicallyLeavesNoTrace(t *testing.T) {
	for seed := range uint64(4) {
		s, w := openStore(t, engine.Options{Dir: t.TempDir()}), newWorkload(seed, 2)
		for round := range 12 {
			must(t, w.steps(s.Keyspace, 15))
			before, logged := dumpOf(t, s.Keyspace), s.Persistence().LogBytes
			err := s.Atomically(func(tx engine.Keyspace) error {
				must(t, w.steps(tx, 25))
				return errGivenUp
			})
			if !errors.Is(err, errGivenUp) || s.Persistence().LogBytes != logged {
				t.Fatalf("Atomically returned %v, and the log went from %d to %d bytes", err, logged, s.Persistence().LogBytes)
			}
			before.expect(t, s, fmt.Sprintf("with seed %d in round %d", seed, round))
		}
		reopen(t, s, "after the restart")
	}
}

func TestRefusedWriteLeavesASmallCollectionSmall(t *testing.T) {
	const limit = 64 << 10
	for name, c := range map[string]struct {
		most int
		add  func(s *engine.Store, element string) error
	}{
		"hash":  {512, func(s *engine.Store, e string) error { return errOf(s.HSet("small", e, "1")) }},
		"set":   {512, func(s *engine.Store, e string) error { return errOf(s.SAdd("small", e)) }},
		"ranks": {128, func(s *engine.Store, e string) error { return errOf(s.ZIncrBy("small", e, 1)) }},
	} {
		s := openStore(t, engine.Options{MaxBytes: limit, Eviction: engine.EvictNone})
		for i := range c.most {
			must(t, c.add(s, strconv.Itoa(i)))
		}
		fill(t, func(key string) error { return s.Set(key, strings.Repeat("x", 1000), 0) })
		before, info := dumpOf(t, s.Keyspace), got(s.Inspect("small"))(t)
		if err := c.add(s, "-1"); !errors.Is(err, engine.ErrFull) {
			t.Fatalf("%s: the write returned %v", name, err)
		}
		if after := got(s.Inspect("small"))(t); after != info || s.Stats().Bytes > limit {
			t.Errorf("%s: the key went from %+v to %+v, and the store has %+v", name, info, after, s.Stats())
		}
		before.expect(t, s, name)
	}
}

func TestStepsInAtomicallyDoWhatTheyDoAlone(t *testing.T) {
	for seed := range uint64(4) {
		alone, together := openStore(t, engine.Options{}), openStore(t, engine.Options{})
		must(t, newWorkload(seed, 3).steps(alone.Keyspace, 200))
		w, want := newWorkload(seed, 3), dumpOf(t, alone.Keyspace)
		must(t, w.steps(together.Keyspace, 100))
		must(t, together.Atomically(func(tx engine.Keyspace) error {
			must(t, w.steps(tx, 100))
			if keys := keysOf(t, tx); !slices.Equal(keys, keysOf(t, alone.Keyspace)) || got(tx.DBSize())(t) != len(want) {
				t.Errorf("with seed %d the transaction sees %v", seed, keys)
			}
			return nil
		}))
		want.expect(t, together, fmt.Sprint("with seed ", seed))
	}
}

func TestPanicOrGoexitInAtomicallyUndoesItAndFreesTheStore(t *testing.T) {
	s := openStore(t, engine.Options{})
	must(t, s.Set("n", "1", 0))
	before := dumpOf(t, s.Keyspace)
	for _, leave := range []func(){func() { panic("on purpose") }, runtime.Goexit} {
		var done sync.WaitGroup
		done.Go(func() {
			defer func() { _ = recover() }()
			_ = s.Atomically(func(tx engine.Keyspace) error {
				_, _ = tx.IncrBy("n", 1)
				_, _ = tx.RPush("list", "a")
				leave()
				return nil
			})
		})
		done.Wait()
		before.expect(t, s, "afterwards")
	}
}

func TestKeyspaceOfAnEndedAtomicallyIsRefused(t *testing.T) {
	s := openStore(t, engine.Options{})
	var kept engine.Keyspace
	must(t, s.Atomically(func(tx engine.Keyspace) error { kept = tx; return nil }))
	for _, err := range []error{kept.Set("a", "b", 0), errOf2(kept.Get("a"))} {
		if err == nil || !strings.Contains(err.Error(), "after that had returned") {
			t.Errorf("got %v", err)
		}
	}
}

func TestReadersNeverSeeHalfOfATransfer(t *testing.T) {
	s := openStore(t, engine.Options{})
	must(t, s.MSet(map[string]string{"a": "0", "b": "0"}))
	var all sync.WaitGroup
	for range 4 {
		all.Go(func() {
			for range 300 {
				err := s.Atomically(func(tx engine.Keyspace) error {
					return errors.Join(errOf(tx.IncrBy("a", 1)), errOf(tx.IncrBy("b", 1)))
				})
				if both, readErr := s.MGet("a", "b"); err != nil || readErr != nil || both["a"] != both["b"] {
					t.Errorf("read %v, with %v and %v", both, err, readErr)
					return
				}
			}
		})
	}
	all.Wait()
	dump{"a": "string 0s 1200", "b": "string 0s 1200"}.expect(t, s, "at the end")
}

func TestKeyInATransactionIsNeitherEvictedNorSwept(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, m := openMap[int, int](t, engine.Options{MaxEntries: 4})
		must(t, s.Set("n", "1", time.Second))
		must(t, s.Atomically(func(tx engine.Keyspace) error {
			must(t, errOf(tx.IncrBy("n", 1)))
			pass(time.Minute)
			for i := range 100 {
				must(t, m.Set(i, i, 0))
			}
			return errOf(tx.Persist("n"))
		}))
		dump{"n": "string 0s 2"}.expect(t, s, "afterwards")
	})
}

func TestManyKeysInOneTransaction(t *testing.T) {
	s, texts := openStore(t, engine.Options{Dir: t.TempDir()}), map[string]string{}
	for i := range 2000 {
		texts["k"+strconv.Itoa(i)] = strconv.Itoa(i)
	}
	must(t, s.MSet(texts))
	if s = reopen(t, s, "after the restart"); got(s.Del(keysOf(t, s.Keyspace)...))(t) != len(texts) {
		t.Error("Del missed keys")
	}
	dump{}.expect(t, reopen(t, s, "after Del"), "at the end")
}
