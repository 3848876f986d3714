package query_test

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/internal/query"
	"github.com/freshet-cache/freshet/policy"
)

func TestWaitersStayWithinTheLimitsWhenLoadsGiveThemNothing(t *testing.T) {
	for name, takes := range map[string]time.Duration{"lost connections": time.Millisecond, "a hung server": 2 * time.Minute} {
		withRig(t, query.Options{}, func(t *testing.T, r *rig) {
			var all sync.WaitGroup
			for range 10 {
				all.Go(func() {
					_, _ = r.readWith(t.Context(), func(int) (rows, query.Outcome, error) {
						r.locked(func() { r.queries++ })
						time.Sleep(takes)
						return "", query.Private, errors.New("lost")
					}, byID, 1)
				})
			}
			all.Wait()
			if loads := r.client.Stats().Caches["queries"].Loads; loads != uint64(r.queries) {
				t.Errorf("%s: %d queries were made, but only %d as loads", name, r.queries, loads)
			}
		})
	}
}

func TestLoadBorrowsThePlaceOfALoaderOnlyWhileNoOtherRuns(t *testing.T) {
	withLimitedRig(t, query.Options{}, policy.LimiterOptions{MaxConcurrent: 2}, func(t *testing.T, r *rig) {
		ended := make(chan struct{})
		blocked, err := cache.New(r.client, cache.Config[int, int]{TTL: time.Hour, Load: func(context.Context, int) (int, error) {
			<-ended
			return 0, nil
		}})
		must(t, err)
		var all sync.WaitGroup
		for key := range 2 {
			all.Go(func() { _, _ = blocked.Get(t.Context(), key) })
		}
		synctest.Wait()
		var began atomic.Int64
		for id := range 3 {
			all.Go(func() {
				_, _ = r.readWith(t.Context(), func(limit int) (rows, query.Outcome, error) {
					began.Add(1)
					time.Sleep(time.Millisecond)
					return r.fetch(limit)
				}, byID, id)
			})
		}
		for want := range int64(3) {
			for range 3 {
				synctest.Wait()
				r.handle.BorrowPlace()
			}
			if synctest.Wait(); began.Load() != want+1 {
				t.Errorf("%d queries have begun, not %d", began.Load(), want+1)
			}
			time.Sleep(time.Millisecond)
		}
		close(ended)
		all.Wait()
	})
}

func TestLoaderKeepsNoOldValueFromAReadThatHappenedToPassThrough(t *testing.T) {
	for name, c := range map[string]struct {
		prepare func(*rig)
		text    string
		arg     any
	}{
		"failed analysis": {prepare: func(r *rig) { r.analysisErr = errors.New("too many") }, text: byID, arg: 1},
		"unfit session":   {prepare: func(r *rig) { r.session = r.handle.SessionOf(query.Identity{Unfit: "temporary tables"}) }, text: byID, arg: 1},
		"large argument":  {prepare: func(*rig) {}, text: "select users name", arg: strings.Repeat("x", 1<<17)},
		"clock argument":  {prepare: func(*rig) {}, text: "select users born", arg: "today"},
	} {
		withRig(t, query.Options{}, func(t *testing.T, r *rig) {
			c.prepare(r)
			outer, err := cache.New(r.client, cache.Config[int, rows]{TTL: time.Hour, Load: func(ctx context.Context, _ int) (rows, error) {
				return r.readWith(ctx, r.fetch, c.text, c.arg)
			}})
			must(t, err)
			for range 2 {
				want := rows(strconv.Itoa(r.write(1)))
				r.sync()
				if got, err := outer.Get(t.Context(), 1); err != nil || got != want {
					t.Errorf("%s: got %q, %v; want %q", name, got, err, want)
				}
			}
		})
	}
}

func TestSkippedReadInsideALoaderHandsOnItsPins(t *testing.T) {
	withRig(t, query.Options{}, func(t *testing.T, r *rig) {
		outer, err := cache.New(r.client, cache.Config[int, rows]{TTL: time.Hour, Load: func(ctx context.Context, id int) (rows, error) {
			return r.readWith(ctx, r.fetch, byID, id)
		}})
		must(t, err)
		for _, step := range []struct {
			written int
			want    rows
		}{{1, "1"}, {2, "1"}, {1, "3"}} {
			r.write(step.written)
			r.sync()
			// A loader's context has the values of its caller's.
			if got, err := outer.Get(query.Skip(t.Context()), 1); err != nil || got != step.want {
				t.Errorf("after a write to row %d got %q, %v; want %q", step.written, got, err, step.want)
			}
		}
	})
}
