package cache_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/policy"
)

func TestOneChangedRowCostsOneReload(t *testing.T) {
	withFeed(t, cache.Options{}, func(r *rig) {
		c := r.byID(config{})
		readAll := func(second int) {
			r.expect(c, 1, 10)
			r.expect(c, 2, second)
		}
		readAll(20)
		r.expectLoads(2)
		r.feed.commit(updated("orders", "id", "1"), truncated("orders"), updated("unknown", "id", "1"))
		readAll(20)
		r.expectLoads(0)
		r.commit(2, 21)
		readAll(21)
		r.expectLoads(1)
		if s := r.client.Stats().Caches["users"]; s.Hits != 3 || s.Misses != 3 || s.Loads != 3 || s.Invalidations != 1 || s.Entries != 2 {
			r.Fatalf("got %+v", s)
		}
	})
}

func TestAbsenceIsCachedBrieflyAndAnInsertEndsIt(t *testing.T) {
	withFeed(t, cache.Options{}, func(r *rig) {
		c := r.byID(config{TTL: time.Hour, Load: func(ctx context.Context, id int) (int, error) {
			value, err := r.load(ctx, id)
			if err != nil {
				err = fmt.Errorf("scanning: %w", sql.ErrNoRows)
			}
			return value, err
		}})
		r.expectError(c, 9, cache.ErrNotFound)
		r.expectError(c, 9, sql.ErrNoRows)
		r.expectLoads(1)
		pass(30 * time.Second)
		r.expectError(c, 9, cache.ErrNotFound)
		r.expectLoads(1)
		r.write(9, 90)
		r.feed.commit(inserted("users", "id", "9"))
		r.expect(c, 9, 90)
	})
}

func TestErrorsAreNotCachedNorAbsencesIfTurnedOff(t *testing.T) {
	withoutFeed(t, cache.Options{}, func(r *rig) {
		c := r.byID(config{AbsentTTL: -1})
		r.failWith(errUnreachable)
		r.expectError(c, 1, errUnreachable)
		r.failWith(nil)
		r.expect(c, 1, 10)
		r.expectError(c, 9, cache.ErrNotFound)
		r.expectError(c, 9, cache.ErrNotFound)
		r.expectLoads(4)
	})
}

func TestEntriesLoadedTogetherExpireAcrossTheJitterWindow(t *testing.T) {
	withoutFeed(t, cache.Options{}, func(r *rig) {
		const entries = 4000
		c := r.byID(config{TTL: 100 * time.Second, Load: func(context.Context, int) (int, error) { return 0, nil }})
		for id := range entries {
			r.expect(c, id, 0)
		}
		for _, at := range []struct {
			after       time.Duration
			least, most int
		}{{90 * time.Second, entries, entries}, {5500 * time.Millisecond, entries * 4 / 10, entries * 6 / 10}, {5500 * time.Millisecond, 0, 0}} {
			if pass(at.after); c.Stats().Entries < at.least || c.Stats().Entries > at.most {
				r.Fatalf("%d entries are left, want %d to %d", c.Stats().Entries, at.least, at.most)
			}
		}
	})
}

func TestYearsPassWithoutEarlyOrEndlessLife(t *testing.T) {
	withoutFeed(t, cache.Options{}, func(r *rig) {
		const year = 365 * 24 * time.Hour
		bounded, endless := r.byID(config{TTL: 10 * year}), r.byID(config{TTL: math.MaxInt64, StaleOnError: math.MaxInt64})
		for _, step := range []struct {
			after time.Duration
			loads int64
		}{{0, 2}, {7 * year, 0}, {3 * year, 1}} {
			pass(step.after)
			r.expect(bounded, 1, 10)
			r.expect(endless, 1, 10)
			r.expectLoads(step.loads)
		}
	})
}

func TestTooLargeValueIsReturnedButNotStored(t *testing.T) {
	withoutFeed(t, cache.Options{Engine: engine.Options{MaxBytes: 1 << 20}}, func(r *rig) {
		c := r.byID(config{Cost: func(value int) int64 { return int64(value) << 14 }})
		for range 2 {
			r.expect(c, 1, 10)
			r.expect(c, 2, 20)
		}
		if r.expectLoads(3); c.Stats().TooLarge != 2 || !strings.Contains(r.log.String(), "MaxBytes") {
			r.Fatalf("got %+v and the log %q", c.Stats(), r.log.String())
		}
	})
}

func TestCloneKeepsCallersFromChangingTheEntry(t *testing.T) {
	withoutFeed(t, cache.Options{}, func(r *rig) {
		c := newCache(r, cache.Config[int, []int]{
			Load:  func(context.Context, int) ([]int, error) { return []int{1}, nil },
			Clone: slices.Clone[[]int],
		})
		for range 2 {
			one, err := c.Get(r.Context(), 1)
			r.must(err)
			many, err := c.GetMany(r.Context(), []int{1})
			r.must(err)
			if one[0]++; one[0] != 2 || many[1][0] != 1 {
				r.Fatalf("got %v and %v", one, many)
			}
			many[1][0]++
		}
	})
}

func TestHitAllocatesNothing(t *testing.T) {
	r := openRig(t, cache.Options{Feed: newFeed(testCatalog()), MaxStaleness: time.Hour})
	c := r.byID(config{Load: func(ctx context.Context, id int) (int, error) {
		if id == 2 {
			cache.DependOn(ctx, cache.Rows("orders", "user_id", id), cache.Table("orders"))
		}
		return r.load(ctx, id)
	}})
	ctx := t.Context()
	for id, kind := range map[int]string{1: "plain", 2: "dependent", 9: "absent"} {
		if n := testing.AllocsPerRun(1000, func() { _, _ = c.Get(ctx, id) }); n != 0 {
			t.Errorf("a %s hit makes %v allocations", kind, n)
		}
	}
}

func TestBadOptionsAreErrorsThatNameTheField(t *testing.T) {
	for field, opts := range map[string]cache.Options{
		"MaxStaleness":  {MaxStaleness: -1},
		"SecondDelete":  {SecondDelete: -1},
		"AuditEvery":    {AuditEvery: time.Microsecond},
		"MaxBytes":      {Engine: engine.Options{MaxBytes: -1}},
		"MaxConcurrent": {Limits: policy.LimiterOptions{MaxConcurrent: -1}},
		"Cooldown":      {Breaker: policy.BreakerOptions{Cooldown: -1}},
	} {
		if _, err := cache.Open(t.Context(), opts); err == nil || !strings.Contains(err.Error(), field) {
			t.Errorf("%s: got %v", field, err)
		}
	}
}

func TestBadConfigIsAnErrorThatNamesTheCause(t *testing.T) {
	withFeed(t, cache.Options{}, func(r *rig) {
		r.byID(config{Name: "taken"})
		id := []string{"id"}
		for cause, c := range map[string]config{
			"Name":                {Name: "taken"},
			`table "prices"`:      {Table: "prices", Columns: id},
			`no column "shoe"`:    {Table: "users", Columns: []string{"shoe"}},
			"2 column(s)":         {Table: "users", Columns: []string{"id", "email"}},
			"without Table":       {Columns: id},
			"TTL":                 {TTL: -1},
			"LoadTimeout":         {LoadTimeout: -1},
			"MaxBatch":            {MaxBatch: -1},
			"Jitter":              {Jitter: math.NaN()},
			"RefreshAhead":        {TTL: time.Minute, RefreshAhead: time.Minute},
			"RefreshEvery":        {RefreshEvery: 1},
			"FalsePositiveRate":   {FalsePositiveRate: 2},
			"Keys needs Table an": {Keys: r.listKeys},
		} {
			c.Load = r.load
			if _, err := cache.New(r.client, c); err == nil || !strings.Contains(err.Error(), cause) {
				r.Errorf("%s: got %v", cause, err)
			}
		}
		_, noLoader := cache.New(r.client, config{})
		_, noClient := cache.New(nil, config{Load: r.load})
		_, badKey := cache.New(r.client, cache.Config[time.Time, int]{Load: func(context.Context, time.Time) (int, error) { return 0, nil }})
		if noLoader == nil || noClient == nil || badKey == nil || len(r.client.Stats().Caches) != 1 {
			r.Fatalf("got %v", errors.Join(noLoader, noClient, badKey))
		}
	})
}
