package cache

import (
	"context"
	"errors"
	"hash/maphash"
	"slices"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/freshet-cache/freshet/cache/internal/track"
	"github.com/freshet-cache/freshet/internal/shared"
	"github.com/freshet-cache/freshet/policy"
)

// maxLoadsPerKey allows a fresh load beside an outdated one, but keeps a key
// that changes faster than it loads from piling up loads.
const maxLoadsPerKey = 2

// A flight is the loading of one key.
type flight[K comparable, V any] struct {
	newest  *batch[K, V] // nil once it has ended, if an outdated one has not
	slot    int          // the key's place in newest
	running int
}

// A request is one caller's need of one key.
type request[K comparable, V any] struct {
	key  K
	row  row
	many bool // it is part of a GetMany
	answer[V]
	// lookup is set if the shared tier has just been asked, and fetched if it had the answer.
	lookup  *shared.Lookup
	fetched bool

	arrived track.Seq
	// The load that it waits for; nil once it has its answer.
	ticket *ticket[K, V]
	slot   int
	// outdated is set if that load was known to be too old when the request came.
	outdated bool
	// alone is set if it needs a load of its own, because waiting would close a
	// cycle that may exist only between batches and not between keys.
	alone bool
}

// A ticket is one caller's wait for one load.
type ticket[K comparable, V any] struct {
	batch *batch[K, V]
	done  <-chan singleflight.Result // nil once it has delivered
}

// rebuild answers every request, with two loads at most.
//
// A request that joins a load may have come after an invalidation that the
// load's query came before. Whether it did is known only when the load has named
// all its dependencies, so the request waits and then decides. If it rejects the
// result, the next load that it finds began after it came, and will do whatever
// happens meanwhile.
func (c *Cache[K, V]) rebuild(ctx context.Context, outer *load, requests []request[K, V]) {
	pending := make([]*request[K, V], len(requests))
	for i := range requests {
		pending[i] = &requests[i]
	}
	for first := true; len(pending) > 0; first = false {
		inherited := c.attach(ctx, outer, pending, first)
		for _, heir := range inherited {
			outer.inherit(c.client, heir.row, heir.targets...)
		}
		// For all the loads at once, since the caller waits for one after the other.
		var last *ticket[K, V]
		for _, r := range pending {
			if c.space != nil && r.ticket != nil && r.ticket != last {
				last = r.ticket
				defer last.batch.limitTier(ctx, outer)()
			}
		}
		pending = slices.DeleteFunc(pending, func(r *request[K, V]) bool {
			return r.ticket == nil || c.await(ctx, outer, r, first)
		})
	}
	for i := range requests {
		switch r := &requests[i]; {
		case !r.failed():
		case outer != nil:
			// Whatever the outer loader makes of a failure, no change will say when that is over.
			outer.loseTrack()
		default:
			r.answer = c.fallBack(ctx, r.key, r.err)
		}
	}
}

// An inheritance is what a nested request that turned out to be a hit owes the outer load.
type inheritance struct {
	row     row
	targets []track.Target
}

// attach gives each request an answer, or a ticket for a load.
func (c *Cache[K, V]) attach(ctx context.Context, outer *load, requests []*request[K, V], first bool) (hits []inheritance) {
	client := c.client
	client.mu.Lock()
	defer client.unlock()
	refusal := ctx.Err()
	if client.closed {
		refusal = ErrClosed
	}
	var unserved []*request[K, V]
	var last *ticket[K, V]
	for _, r := range requests {
		r.ticket = nil
		// A load may have stored the entry since the caller looked.
		if found, ok := c.fresh(r.key, outer != nil); ok {
			if r.answer = found.answer; outer != nil {
				hits = append(hits, inheritance{row: r.row, targets: targetsOf(found.guard)})
			}
			continue
		}
		f := c.flights[r.key]
		if first {
			c.counts.misses.Add(1)
			r.arrived = client.tracker.Seq()
		}
		r.outdated = first && f.newest != nil && c.isOutdatedLocked(f)
		switch {
		case refusal != nil:
			r.answer = answer[V]{err: refusal}
		case r.alone:
			c.loadForLocked(ctx, outer, []*request[K, V]{r})
		case f.newest == nil || r.outdated && f.running < maxLoadsPerKey:
			unserved = append(unserved, r)
		default:
			if last == nil || last.batch != f.newest {
				last = c.joinLocked(f.newest)
			}
			r.ticket, r.slot, r.lookup = last, f.slot, nil
		}
	}
	for requests := range slices.Chunk(unserved, c.config.MaxBatch) {
		c.loadForLocked(ctx, outer, requests)
	}
	return hits
}

// isOutdatedLocked reports whether a caller that comes now is sure to reject the newest load.
func (c *Cache[K, V]) isOutdatedLocked(f flight[K, V]) bool {
	client, b := c.client, f.newest
	if !b.started {
		return false
	}
	// Without the feed, a load's age is the only bound on its staleness.
	if !client.isLive() && time.Since(b.began) > client.barrier.maxStaleness {
		return true
	}
	own := b.slots[f.slot].row
	return own.binding != nil && c.rowChangedLocked(own, b.lease) || b.changedLocked(wholeLoad) || b.changedLocked(f.slot)
}

// joinLocked never starts a load: one that is in flights has not left its function yet.
func (c *Cache[K, V]) joinLocked(b *batch[K, V]) *ticket[K, V] {
	return &ticket[K, V]{batch: b, done: c.client.flights.DoChan(b.id, nil)}
}

// loadForLocked starts one load for requests, or refuses them.
func (c *Cache[K, V]) loadForLocked(ctx context.Context, outer *load, requests []*request[K, V]) {
	b := &batch[K, V]{slots: make([]slot[K, V], len(requests))}
	for i, r := range requests {
		b.slots[i] = slot[K, V]{key: r.key, row: r.row}
	}
	b.many = requests[0].many && c.config.LoadMany != nil
	b.nested, b.alone = outer != nil && outer.client == c.client, requests[0].alone
	var err error
	if c.space == nil {
		err = c.admit(b)
	} else {
		b.admitted = make(chan struct{})
	}
	if !slices.ContainsFunc(requests, func(r *request[K, V]) bool { return r.lookup == nil }) {
		for _, r := range requests {
			b.lookups = append(b.lookups, r.lookup)
		}
	}
	var t *ticket[K, V]
	if err == nil {
		t = c.startLocked(ctx, b)
	}
	for i, r := range requests {
		r.ticket, r.slot, r.outdated, r.lookup, r.answer = t, i, false, nil, answer[V]{err: err}
	}
}

// admit gets a caller's load its place in the queue. A nested load is part of
// its outer one, which the breaker has let through and will hear from.
func (c *Cache[K, V]) admit(b *batch[K, V]) (err error) {
	priority := policy.Nested
	if !b.nested {
		priority, err = policy.Foreground, c.client.breaker.Check(c.subjectOf(b))
	}
	if err == nil {
		b.permit, err = c.client.limiter.Reserve(priority)
	}
	if err != nil {
		c.counts.refused.Add(1)
		return c.fail(err)
	}
	return nil
}

func (c *Cache[K, V]) subjectOf(b *batch[K, V]) policy.Subject {
	return policy.Subject{Group: c.config.Name, Item: maphash.Comparable(c.seed, b.slots[0].key)}
}

// await waits for a request's load, and reports whether the request has its answer.
func (c *Cache[K, V]) await(ctx context.Context, outer *load, r *request[K, V], mayReject bool) bool {
	b := r.ticket.batch
	if err := r.ticket.wait(ctx, outer); err != nil {
		r.answer, r.alone = answer[V]{err: err}, errors.Is(err, errBatchCycle)
		return !r.alone
	}
	s := &b.slots[r.slot]
	if mayReject && (r.outdated || b.started && r.arrived > b.lease && !s.current) {
		return false
	}
	if r.answer = s.answer; outer != nil {
		outer.inherit(c.client, s.row, b.targetsOf(r.slot)...)
		if b.untracked {
			outer.loseTrack()
		}
	}
	return true
}

func (t *ticket[K, V]) wait(ctx context.Context, outer *load) error {
	if t.done == nil {
		return nil
	}
	var admitted <-chan struct{}
	if outer != nil {
		if err := outer.beginWait(&t.batch.load); err != nil {
			return err
		}
		defer outer.endWait(&t.batch.load)
		if admitted = t.batch.admitted; admitted == nil {
			outer.permit.Lend(t.batch.permit)
		}
	}
	for {
		select {
		case <-admitted:
			admitted = nil
			outer.permit.Lend(t.batch.permit)
		case <-t.done:
			t.done = nil
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
