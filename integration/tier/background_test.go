package tier

import (
	"context"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/cache"
)

func TestWarmTakesFromTheTierAndFillsIt(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.fill(1, 2)
	for _, want := range []int64{1, 0} {
		s := r.start()
		if queries := r.cost(func() { must(t, s.users.Warm(t.Context(), []int64{1, 2, 3, absent}, nil)) }); queries != want {
			t.Errorf("Warm made %d queries; want %d", queries, want)
		}
		if stats := s.Stats(); stats.Caches["by key"].Entries != 4 || stats.RunningLoads != 0 {
			t.Errorf("after Warm the client is %+v", stats)
		}
		must(t, s.Close())
	}
}

func TestRefreshIsNotAnsweredForEverFromTheTier(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	for name, config := range map[string]cache.Config[int64, string]{
		"on a schedule": {RefreshEvery: 200 * time.Millisecond},
		"ahead":         {TTL: 400 * time.Millisecond, RefreshAhead: 150 * time.Millisecond},
	} {
		var loads atomic.Int64
		config.Name = name
		config.Load = func(context.Context, int64) (string, error) { return strconv.FormatInt(loads.Add(1), 10), nil }
		a, b := get(cache.New(r.open(), config))(t), get(cache.New(r.open(), config))(t)
		r.await("both have a third value, "+name, func() bool {
			return get(strconv.Atoi(get(a.Get(t.Context(), 1))(t)))(t) > 2 && get(strconv.Atoi(get(b.Get(t.Context(), 1))(t)))(t) > 2
		})
		if a.Stats().SharedHits+b.Stats().SharedHits == 0 {
			t.Errorf("%s: the services shared nothing", name)
		}
	}
}
