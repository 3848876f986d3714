package cache_test

import (
	"bytes"
	"context"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/engine"
)

var identity = config{Load: func(_ context.Context, id int) (int, error) { return id, nil }}

// loadOrder takes a user's value for the id of the order that it depends on.
func (s *site) loadOrder(ctx context.Context, id int) (int, error) {
	order, err := s.load(ctx, id)
	cache.DependOn(ctx, cache.Rows("orders", "id", order))
	return order, err
}

func TestRestartLoadsOnlyWhatChangedMeanwhile(t *testing.T) {
	for name, end := range map[string]func(*site){
		"Close":               (*site).stop,
		"CrashAfterASecond":   func(s *site) { pass(time.Second); s.crash() },
		"CrashAfterASnapshot": func(s *site) { s.must(s.client.Engine().Snapshot(s.Context())); s.crash() },
	} {
		t.Run(name, func(t *testing.T) {
			withSite(t, cache.Options{}, func(s *site) {
				s.filled(config{})
				end(s)
				s.commit(2, 21)
				s.start()
				if restored := s.filled(config{}).Stats().Restored; restored != 2 {
					s.Errorf("%d entries were restored, want 2", restored)
				}
				s.expectLoads(1)
			})
		})
	}
}

func TestSavedValueIsNotServedBeforeTheFeedHasCaughtUp(t *testing.T) {
	withSite(t, cache.Options{}, func(s *site) {
		lenient := config{StaleOnError: time.Hour, StaleWhileReload: time.Hour}
		s.filled(lenient)
		s.stop()
		s.commit(1, 11)
		s.stalled = true
		s.start()
		byID := s.byID(lenient)
		s.failWith(errUnreachable)
		s.expectError(byID, 1, errUnreachable)
		s.expectLoads(1)

		s.failWith(nil)
		s.feed.resume()
		s.must(s.client.Sync(s.Context()))
		s.expect(byID, 1, 11)
		s.expect(byID, 2, 20)
		s.expectLoads(1)
	})
}

func TestEntriesStartColdWhenTheyMayMeanSomethingElse(t *testing.T) {
	same := func(s *site) uint64 { return s.byID(config{}).Stats().Restored }
	for name, c := range map[string]struct {
		meanwhile func(*site)
		restored  func(*site) uint64
	}{
		"TrimmedLog": {func(s *site) { s.commit(9, 9); s.trimmed = 1 }, same},
		"Truncate":   {func(s *site) { s.announce(truncated("users")) }, same},
		"OtherKindOfColumn": {func(s *site) {
			s.catalog = testCatalog()
			s.catalog.Tables[0].Columns[0].Kind = binlog.KindText
		}, same},
		"RunWithoutFeed": {func(s *site) { s.must(openRig(s.T, s.opts).client.Close()) }, same},
		"Unclaimed":      {func(s *site) { s.start(); pass(6 * time.Minute); s.stop() }, same},
		"Version":        {restored: func(s *site) uint64 { return s.byID(config{Version: "2"}).Stats().Restored }},
		"Name":           {restored: func(s *site) uint64 { return s.byID(config{Name: "people"}).Stats().Restored }},
		"ValueType":      {restored: restoredAs[int, int32]("users", "id")},
		"KeyType":        {restored: restoredAs[int64, int]("users", "id")},
		"Table":          {restored: restoredAs[int, int]("orders", "id")},
		"Columns":        {restored: restoredAs[int, int]("users", "email")},
	} {
		t.Run(name, func(t *testing.T) {
			withSite(t, cache.Options{}, func(s *site) {
				s.filled(config{})
				if s.stop(); c.meanwhile != nil {
					c.meanwhile(s)
				}
				s.start()
				if restored := c.restored(s); restored != 0 {
					s.Errorf("%d entries were restored", restored)
				}
			})
		})
	}
}

func restoredAs[K comparable, V any](table, column string) func(*site) uint64 {
	return func(s *site) uint64 {
		return newCache(s.rig, cache.Config[K, V]{
			Name: "users", Table: table, Columns: []string{column},
			Load: func(context.Context, K) (v V, err error) { return v, nil },
		}).Stats().Restored
	}
}

func TestCachesThatOnlyTheirOrderTellsApartAreNotSaved(t *testing.T) {
	withSite(t, cache.Options{}, func(s *site) {
		negated := config{Load: func(_ context.Context, id int) (int, error) { return -id, nil }}
		s.filled(config{})
		for range 2 {
			s.restart()
			first, second := s.byID(negated), s.filled(config{})
			s.expect(first, 1, -1)
			s.restart()
			s.filled(config{})
			s.expect(s.byID(negated), 1, -1)
			if second.Stats().Restored != 0 || !strings.Contains(s.log.String(), "Config.Name") {
				s.Fatalf("no warning asks for names: %s", s.log.String())
			}
		}
	})
}

func TestDeadlinesAreAbsolute(t *testing.T) {
	withSite(t, cache.Options{}, func(s *site) {
		hour := config{TTL: time.Hour, Jitter: -1, RefreshAhead: -1}
		s.filled(hour)
		s.stop()
		pass(59 * time.Minute)
		s.start()
		byID := s.filled(hour)
		s.expectLoads(0)
		pass(time.Minute)
		s.expect(byID, 1, 10)
		s.expectLoads(1)

		s.restart()
		byID = s.byID(config{TTL: time.Second, RefreshAhead: -1})
		s.expect(byID, 1, 10)
		s.expectLoads(0)
		pass(time.Second)
		s.expect(byID, 1, 10)
		s.expectLoads(1)
	})
}

func TestEntryThatWasNotRestoredCannotReturnLater(t *testing.T) {
	withSite(t, cache.Options{}, func(s *site) {
		plain := config{TTL: time.Hour, Jitter: -1, RefreshAhead: -1}
		s.filled(plain)
		s.stop()
		pass(40 * time.Minute)
		s.start()
		s.byID(config{TTL: time.Hour, RefreshAhead: 25 * time.Minute})
		s.commit(1, 11)
		s.restart()
		s.filled(plain)
	})
}

func TestCrashKeepsNoValueThatARefreshHasReplaced(t *testing.T) {
	withSite(t, cache.Options{}, func(s *site) {
		following := config{RefreshEvery: 1500 * time.Millisecond, Load: s.loadOrder}
		s.filled(following)
		pass(time.Second)
		s.write(1, 11)
		pass(600 * time.Millisecond)
		s.must(s.client.Invalidate(s.Context(), cache.Rows("orders", "id", 10)))
		s.crash()
		s.start()
		following.RefreshEvery = 0
		s.expect(s.byID(following), 1, 11)
	})
}

func TestMemoryOnlyTakesKeysAndValuesOffTheDisk(t *testing.T) {
	withSite(t, cache.Options{}, func(s *site) {
		for _, memoryOnly := range []bool{false, true} {
			secrets := newCache(s.rig, cache.Config[string, string]{
				Table: "users", Columns: []string{"email"}, MemoryOnly: memoryOnly,
				Load: func(context.Context, string) (string, error) { return "secret value", nil },
			})
			for _, key := range []string{"secret a", "secret b"} {
				_, err := secrets.Get(s.Context(), key)
				s.must(err)
			}
			s.must(secrets.Invalidate(s.Context(), "secret a"))
			s.stop()
			if onDisk := bytes.Contains(s.savedBytes(), []byte("secret")); onDisk == memoryOnly {
				s.Fatalf("with MemoryOnly %t, on disk: %t", memoryOnly, onDisk)
			}
			s.start()
		}
	})
}

func TestTypeThatCannotBeEncodedIsCachedInMemoryWithAWarning(t *testing.T) {
	withSite(t, cache.Options{}, func(s *site) {
		channels := newCache(s.rig, cache.Config[int, chan int]{Load: func(context.Context, int) (chan int, error) { return make(chan int), nil }})
		first, _ := channels.Get(s.Context(), 1)
		pass(time.Second)
		if second, err := channels.Get(s.Context(), 1); err != nil || first != second || !strings.Contains(s.log.String(), "Config.MemoryOnly") {
			s.Fatalf("got %v, then %v and %v; the log has: %s", first, second, err, s.log.String())
		}
	})
}

func TestBloomGuardKnowsRowsInsertedWhileDown(t *testing.T) {
	withSite(t, cache.Options{}, func(s *site) {
		byID := s.filled(config{Keys: s.listKeys})
		s.expectError(byID, 4, cache.ErrNotFound)
		s.stop()
		s.write(4, 40)
		s.announce(inserted("users", "id", "4"))
		s.start()
		byID = s.byID(config{Keys: s.listKeys})
		pass(time.Second)
		s.expect(byID, 4, 40)
	})
}

func TestCrashBeforeASecondDeleteKeepsNothingThatItWouldDrop(t *testing.T) {
	withSite(t, cache.Options{SecondDelete: time.Minute}, func(s *site) {
		pass(time.Minute)
		byID := s.filled(config{})
		pass(time.Second)
		// The replica has neither write yet when the rows are loaded again.
		s.must(byID.Invalidate(s.Context(), 1))
		s.announce(updated("users", "id", "2"))
		s.expect(byID, 1, 10)
		s.expect(byID, 2, 20)
		pass(5 * time.Second)
		s.crash()
		s.write(1, 11)
		s.write(2, 21)
		s.start()
		byID = s.filled(config{})
		s.expectLoads(2)
		s.must(byID.Warm(s.Context(), []int{1}, nil)) // it waits for no second delete of the start
	})
}

func TestSecondDeleteThatARestartCutShortIsMadeUpFor(t *testing.T) {
	withSite(t, cache.Options{SecondDelete: time.Minute}, func(s *site) {
		pass(time.Minute)
		s.filled(config{})
		for range 5 { // so that some second delete is always waiting
			s.announce(updated("orders", "id", "1"))
			pass(40 * time.Second)
		}
		s.announce(updated("users", "id", "1"))
		pass(2 * time.Second)
		s.restart()
		byID := s.filled(config{}) // from a replica that lacks the write
		s.write(1, 11)
		pass(time.Minute)
		s.expect(byID, 1, 11)
		s.expectLoads(2)
	})
}

// If each checkpoint asked for the next, the fake clock would never move.
func TestManyKeysThatAwaitASecondDeleteLetCheckpointsRest(t *testing.T) {
	withSite(t, cache.Options{SecondDelete: time.Minute, Engine: engine.Options{MaxBytes: 4 << 20}}, func(s *site) {
		const rows = 1500
		pass(time.Minute)
		s.announce(updated("orders", "id", "1"))
		byID := s.byID(identity)
		for id := range rows {
			s.expect(byID, id, id)
		}
		pass(time.Minute + time.Second)
		s.crash()
		s.start()
		if restored := s.byID(identity).Stats().Restored; restored != rows {
			s.Fatalf("%d entries were restored", restored)
		}
	})
}

func TestCacheWithoutColumnsThatChangesItsNameLeavesNoOldValue(t *testing.T) {
	// Pages are made of rates, which only Invalidate keeps fresh.
	open := func(s *site, c config) (rates, pages *users) {
		c.Load = s.load
		rates = newCache(s.rig, c)
		return rates, newCache(s.rig, config{Name: "pages", Table: "orders", Load: rates.Get})
	}
	change := func(s *site, rates *users) {
		s.write(1, s.users[1]+1)
		s.must(rates.Invalidate(s.Context(), 1))
	}
	t.Run("InItsDependents", func(t *testing.T) {
		withSite(t, cache.Options{}, func(s *site) {
			_, pages := open(s, config{Name: "rates"})
			s.expect(pages, 1, 10)
			s.restart()
			rates, pages := open(s, config{Name: "prices", Version: "2"})
			change(s, rates)
			s.expect(pages, 1, 11)
		})
	})
	t.Run("WhenTheNameComesBack", func(t *testing.T) {
		withSite(t, cache.Options{}, func(s *site) {
			for _, name := range []string{"rates", "prices", "rates", "prices"} {
				rates, _ := open(s, config{Name: name})
				s.expect(rates, 1, s.users[1])
				change(s, rates)
				s.expect(rates, 1, s.users[1])
				s.restart()
			}
		})
	})
}

func TestValueThatExpiredUnderAShorterTTLAndWasReplacedLeavesTheDisk(t *testing.T) {
	withSite(t, cache.Options{}, func(s *site) {
		following := config{TTL: time.Hour, Jitter: -1, RefreshAhead: -1, Load: s.loadOrder}
		s.filled(following)
		s.restart()
		brief := following
		brief.TTL = 500 * time.Millisecond
		byID := s.byID(brief)
		// The engine rests after it has swept this key, so the users stay past their time.
		s.must(s.client.Engine().Set("key", "", time.Millisecond))
		pass(600 * time.Millisecond)
		s.write(1, 11)
		s.expect(byID, 1, 11)
		s.must(s.client.Invalidate(s.Context(), cache.Rows("orders", "id", 10)))
		s.crash()
		s.start()
		s.expect(s.byID(following), 1, 11)
	})
}

func TestSavedEntriesStayWithinASmallerLimit(t *testing.T) {
	withSite(t, cache.Options{}, func(s *site) {
		const rows, limit = 2000, 100 << 10
		byID := s.byID(identity)
		for id := range rows {
			s.expect(byID, id, id)
		}
		s.opts.Engine.MaxBytes = limit
		s.restart()
		before := s.client.Stats().Engine.Bytes
		if stats := s.byID(identity).Stats(); before > limit || stats.Restored == 0 || stats.Restored == rows {
			s.Fatalf("%d bytes were loaded, and %d entries restored", before, stats.Restored)
		}
		if !strings.Contains(s.log.String(), "do not fit") {
			s.Fatalf("the log has: %s", s.log.String())
		}
	})
}

func TestFullCacheComesBackAsFarAsDocumented(t *testing.T) {
	type user struct {
		ID          int
		Name, Email string
		Created     time.Time
		Active      bool
	}
	expectRestored(t, 4000, 99, func(id int) user {
		return user{id, fmt.Sprint("User ", id), fmt.Sprint("user", id, "@example.com"), time.Now().UTC(), true}
	})
	expectRestored(t, 1000, 50, func(id int) int { return id })
}

// expectRestored restarts a cache under a limit that its rows have just reached.
func expectRestored[V any](t *testing.T, rows, percent int, rowOf func(id int) V) {
	t.Helper()
	withSite(t, cache.Options{}, func(s *site) {
		const first = 1_000_000
		byID := cache.Config[int, V]{
			Table: "users", Columns: []string{"id"}, TTL: time.Hour,
			Load: func(_ context.Context, id int) (V, error) { return rowOf(id), nil },
		}
		filled := newCache(s.rig, byID)
		for id := range rows {
			_, err := filled.Get(s.Context(), first+id)
			s.must(err)
		}
		s.opts.Engine.MaxBytes = s.client.Stats().Engine.Bytes + 16<<10 // the tables of shelf and cache overlap for a while
		s.restart()
		if restored := newCache(s.rig, byID).Stats().Restored; 100*restored < uint64(percent*rows) {
			s.Errorf("%d of %d rows of %T were restored, want %d%%", restored, rows, rowOf(0), percent)
		}
	})
}

func TestFullEngineThatMayNotEvictReturnsValuesWithoutStoringThem(t *testing.T) {
	withFeed(t, cache.Options{Engine: engine.Options{MaxEntries: 1, Eviction: engine.EvictNone}}, func(r *rig) {
		byID := r.byID(config{})
		for range 2 {
			r.expect(byID, 1, 10)
			r.expect(byID, 2, 20)
		}
		r.expectLoads(3)
		if refused := byID.Stats().TooLarge; refused != 2 {
			r.Fatalf("%d results were counted as not stored, want 2", refused)
		}
	})
}

func TestEngineClosedBeforeItsClientLeavesNoOutdatedEntry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &site{opts: cache.Options{Engine: engine.Options{Dir: t.TempDir()}}, catalog: testCatalog()}
		opts := s.options()
		client, err := cache.Open(t.Context(), opts)
		s.rig = &rig{T: t, client: client, feed: opts.Feed.(resumingFeed).manualFeed, users: map[int]int{1: 10, 2: 20, 3: 30}}
		s.must(err)
		byID := s.filled(config{})
		pass(time.Second)
		s.must(client.Engine().Close())
		if err := byID.Invalidate(t.Context(), 1); err == nil {
			t.Error("Invalidate succeeded, though the files keep the entry")
		}
		s.commit(1, 11)
		if err := client.Close(); err == nil || !strings.Contains(err.Error(), "closed before its client") {
			t.Errorf("Close returned %v", err)
		}
		s.start()
		s.filled(config{})
		s.expectLoads(1)
	})
}
