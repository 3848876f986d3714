package cache

import (
	"context"
	"errors"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/cache/internal/host"
	"github.com/freshet-cache/freshet/cache/internal/track"
	"github.com/freshet-cache/freshet/internal/fleet"
	"github.com/freshet-cache/freshet/internal/shared"
	"github.com/freshet-cache/freshet/policy"
)

// A load is one call of a loader, without its types.
type load struct {
	client *Client
	id     string
	size   int // the number of its keys
	keyed  any // the batch of which it is a part, for a loader that knows its type of key
	permit *policy.Permit
	// admitted is nil if the load has its permit from the start. One that asks
	// the shared tier first closes it if it comes to need one.
	admitted chan struct{}
	// With a shared tier, hurry ends patience and so the wait for it. deadline is
	// the earliest of those who wait for the load.
	patience   context.Context
	hurry      context.CancelFunc
	deadline   atomic.Pointer[time.Time]
	nested     bool
	alone      bool // it must not wait for another load of its keys
	background bool
	audit      bool          // its outcome is kept from the breaker, so that it cannot shut callers out
	many       bool          // it is for LoadMany even if it has one key
	waitsFor   map[*load]int // guarded by waits

	// The client's lock guards these until the load has ended.
	started bool // it has a lease
	began   time.Time
	lease   track.Seq
	place   fleet.Place // the client's when the lease began

	ended     atomic.Bool        // set under mu
	mu        sync.Mutex         // guards the rest until ended; taken after the client's lock
	targets   map[int]*track.Set // by slot, or wholeLoad
	untracked bool               // it depends on something whose changes cannot be seen
}

// A batch is a load with its keys.
type batch[K comparable, V any] struct {
	load
	slots  []slot[K, V]
	places map[K]int // of the keys in slots, once a loader has asked; guarded by mu
	// lookups go with slots, if the shared tier was asked.
	lookups []*shared.Lookup
}

type slot[K comparable, V any] struct {
	key K
	row row

	// Set when the load ends.
	answer[V]
	current bool // nothing that the answer depends on changed during the load
}

// A result is what a loader found for one key.
type result[V any] struct {
	answer[V]
	cost int64
	// fetched is set if it came from the shared tier, with ttl left to live. If it
	// came from the disk, restored is set too.
	fetched, restored bool
	ttl               time.Duration
}

// startLocked makes b the newest load of its keys.
func (c *Cache[K, V]) startLocked(ctx context.Context, b *batch[K, V]) *ticket[K, V] {
	client := c.client
	client.lastLoad++
	// The group is keyed by load and not by key: text made from keys could collide,
	// and one key may have an outdated load beside its newest.
	b.id = strconv.FormatUint(client.lastLoad, 36)
	b.client, b.size, b.keyed = client, len(b.slots), b
	if c.space != nil {
		b.patience, b.hurry = context.WithCancel(context.Background())
	}
	for i, s := range b.slots {
		c.flights[s.key] = flight[K, V]{newest: b, slot: i, running: c.flights[s.key].running + 1}
	}
	client.workers.Add(1)
	return &ticket[K, V]{batch: b, done: client.flights.DoChan(b.id, func() (any, error) {
		defer client.workers.Done()
		results, err := c.run(ctx, b)
		c.makeRoom(results)
		c.finish(b, results, err)
		c.share(b)
		return nil, nil
	})}
}

// run returns a result for each slot. With an error there may be none.
func (c *Cache[K, V]) run(ctx context.Context, b *batch[K, V]) ([]result[V], error) {
	if c.space != nil {
		return c.runShared(ctx, b)
	}
	return c.runLoader(ctx, b, b.slots)
}

// begin begins the load's lease, or begins it anew. Nothing that the load has read so far may be kept.
func (l *load) begin() {
	client := l.client
	client.mu.Lock()
	defer client.unlock()
	if !l.started {
		client.tracker.BeginLease()
	}
	l.started, l.began, l.lease, l.place = true, time.Now(), client.tracker.Seq(), client.place
}

// runLoader waits for b's turn and calls the loader for some or all of its slots.
func (c *Cache[K, V]) runLoader(ctx context.Context, b *batch[K, V], slots []slot[K, V]) (results []result[V], err error) {
	client := c.client
	report := func(error) {}
	if err = b.permit.Wait(client.lifetime); err == nil && !b.nested && !b.audit {
		report, err = client.breaker.Allow(c.subjectOf(b))
	}
	if err != nil {
		b.permit.Release()
		if errors.Is(err, ErrOverloaded) {
			c.counts.refused.Add(1)
			err = c.fail(err)
		}
		return nil, err
	}

	// The lease begins only now, so that changes during the wait cost nothing.
	if len(slots) == len(b.slots) {
		b.begin()
	}

	c.counts.loads.Add(1)
	began := time.Now()
	results, err = c.callWithTimeout(ctx, b, slots)
	c.counts.loadTimes.Add(time.Since(began))
	if err != nil {
		c.counts.loadErrors.Add(1)
	}
	report(verdictOf(err))
	return results, err
}

// verdictOf keeps from the breaker the errors that are no fault of the database's.
func verdictOf(err error) error {
	for _, innocent := range []error{context.Canceled, ErrOverloaded, ErrCycle, ErrClosed, ErrInvalidKey, errPanic, host.ErrInnocent} {
		if errors.Is(err, innocent) {
			return policy.ErrNoVerdict
		}
	}
	return err
}
