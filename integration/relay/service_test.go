package relay

import (
	"context"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/integration/internal/contract"
)

// A service is a client whose hits go on through any outage of these tests, so
// that a load always means a dropped entry.
type service struct {
	*cache.Client
	t *testing.T
}

// open does not wait for the feed to be live.
func (r rig) open(dir string) service {
	r.t.Helper()
	client, err := cache.Open(r.t.Context(), cache.Options{
		Feed: r.subscribe(), MaxStaleness: time.Hour, Engine: engine.Options{Dir: dir}, Logger: r.logger(),
	})
	must(r.t, err)
	r.t.Cleanup(func() { _ = client.Close() })
	return service{client, r.t}
}

func (r rig) service() service {
	r.t.Helper()
	s := r.open("")
	s.sync()
	return s
}

func (s service) sync() {
	s.t.Helper()
	must(s.t, s.Sync(bounded(s.t)))
}

func (s service) awaitEmptyQueue() {
	s.t.Helper()
	contract.Eventually(s.t, "the queue to empty", func() bool { return s.Stats().QueuedInvalidations == 0 })
}

// A probe is a cache with an entry for each of its keys, which tells which were dropped.
type probe[K comparable] struct {
	*cache.Cache[K, int64]
	service service
	keys    []K
	loads   atomic.Int64
}

func newProbe[K comparable](s service, config cache.Config[K, int64], keys ...K) *probe[K] {
	s.t.Helper()
	p := &probe[K]{service: s, keys: keys}
	config.Load = func(context.Context, K) (int64, error) { return p.loads.Add(1), nil }
	var err error
	p.Cache, err = cache.New(s.Client, config)
	must(s.t, err)
	p.loaded()
	return p
}

// byID returns a probe of the rows 1, 2 and 3.
func (s service) byID(table string) *probe[int] {
	s.t.Helper()
	return newProbe(s, cache.Config[int, int64]{Table: table, Columns: []string{"id"}}, 1, 2, 3)
}

// loaded gets every key, and returns those that took a load.
func (p *probe[K]) loaded() (keys []K) {
	p.service.t.Helper()
	for _, key := range p.keys {
		before := p.loads.Load()
		value, err := p.Get(bounded(p.service.t), key)
		if must(p.service.t, err); value > before {
			keys = append(keys, key)
		}
	}
	return keys
}

// expectDropped checks that after Sync just these keys are loaded, and that they are kept again.
func (p *probe[K]) expectDropped(want ...K) {
	p.service.t.Helper()
	p.service.sync()
	if got := p.loaded(); !slices.Equal(got, want) {
		p.service.t.Fatalf("the keys %v were dropped, want %v", got, want)
	}
	if got := p.loaded(); len(got) > 0 {
		p.service.t.Fatalf("the keys %v are not kept", got)
	}
}

// invalidate reports whether the invalidation was queued.
func (p *probe[K]) invalidate(keys ...K) bool {
	p.service.t.Helper()
	ctx, report := cache.WithDeliveryReport(p.service.t.Context())
	must(p.service.t, p.Invalidate(ctx, keys...))
	return report.Queued()
}

// spread returns once the stream holds the invalidation, which a busy machine may have queued.
func (p *probe[K]) spread(keys ...K) {
	p.service.t.Helper()
	p.invalidate(keys...)
	p.service.awaitEmptyQueue()
}

func (s service) spread(dependencies ...cache.Dependency) {
	s.t.Helper()
	must(s.t, s.Invalidate(s.t.Context(), dependencies...))
	s.awaitEmptyQueue()
}
