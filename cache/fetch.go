package cache

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/freshet-cache/freshet/internal/backoff"
	"github.com/freshet-cache/freshet/internal/shared"
)

// A load waits for the locks of so many other services in turn, and looks at
// so many entries that they stored in vain, before it goes ahead alone.
const maxLockTurns, maxRenewals = 3, 2

// runShared is run with the shared tier in front of the loader. Only what needs
// the loader counts against the database's limits.
func (c *Cache[K, V]) runShared(ctx context.Context, b *batch[K, V]) ([]result[V], error) {
	results := make([]result[V], len(b.slots))
	missing := c.fetch(b, results)
	if len(missing) == 0 {
		if b.permit != nil {
			b.permit.Release()
		}
		return results, nil
	}
	if err := c.admitLate(b); err != nil {
		return failSome(results, missing, err)
	}
	if len(missing) == len(b.slots) {
		return c.runLoader(ctx, b, b.slots)
	}
	slots := make([]slot[K, V], len(missing))
	for i, place := range missing {
		slots[i] = b.slots[place]
	}
	loaded, err := c.runLoader(ctx, b, slots)
	if err != nil {
		return failSome(results, missing, err)
	}
	for i, place := range missing {
		results[place] = loaded[i]
	}
	return results, nil
}

func failSome[V any](results []result[V], places []int, err error) ([]result[V], error) {
	for _, place := range places {
		results[place].err = err
	}
	return results, err
}

func (c *Cache[K, V]) admitLate(b *batch[K, V]) error {
	if b.admitted == nil {
		return nil
	}
	if err := c.admit(b); err != nil {
		return err
	}
	close(b.admitted)
	return nil
}

// fetch fills in the results that the tier has, and returns the places of the others.
//
// It waits for another service's load only while it holds no lock itself. So two
// batches cannot wait for each other, and one that has to query anyway takes the
// keys of the other along.
func (c *Cache[K, V]) fetch(b *batch[K, V], results []result[V]) (missing []int) {
	defer b.hurry()
	pause := backoff.Backoff{Min: 2 * time.Millisecond, Max: 50 * time.Millisecond}
	giveUp := time.Now().Add(min(maxLockTurns*c.space.LockTimeout(), c.config.LoadTimeout))
	mayWait := func() bool {
		return !b.alone && time.Now().Before(giveUp) && pause.Wait(b.patience) == nil && c.client.lifetime.Err() == nil
	}
	// What a glance has missed need not be read again: the claim tells if it has changed since.
	glanced := b.lookups != nil
	for renewals := 0; c.beginFetch(b); renewals++ {
		wanted := b.lookups
		if !glanced || renewals > 0 {
			wanted = c.find(b.patience, b, results)
		}
		outcome := c.claim(b.patience, wanted)
		for outcome == shared.LockTheirs && mayWait() {
			outcome = c.claim(b.patience, wanted)
		}
		if outcome != shared.LockRenewed || renewals == maxRenewals {
			break
		}
	}
	return c.adopt(b, results)
}

// find returns the lookups for which it has no result.
func (c *Cache[K, V]) find(ctx context.Context, b *batch[K, V], results []result[V]) (wanted []*shared.Lookup) {
	clear(results)
	c.space.Find(ctx, b.lookups)
	// Apart, so that the load ends even if the user's code ends its goroutine.
	var decoding sync.WaitGroup
	decoding.Go(func() {
		for i, lookup := range b.lookups {
			if lookup.Found {
				results[i] = c.decode(lookup, b.background)
			}
		}
	})
	decoding.Wait()
	for i, lookup := range b.lookups {
		if !results[i].fetched {
			wanted = append(wanted, lookup)
		}
	}
	return wanted
}

// beginFetch begins the lease anew, and reports whether the tier may be asked.
// Its entries are only as fresh as the client's feed.
func (c *Cache[K, V]) beginFetch(b *batch[K, V]) bool {
	if !c.client.isLive() || slices.ContainsFunc(b.slots, func(s slot[K, V]) bool { return s.row.binding == nil }) {
		b.lookups = nil
		return false
	}
	if b.lookups == nil {
		b.lookups = make([]*shared.Lookup, len(b.slots))
		for i, s := range b.slots {
			b.lookups[i] = lookupOf(s.key, s.row)
		}
	}
	b.begin()
	return true
}

// claim returns LockMine unless it is worth waiting or looking again.
func (c *Cache[K, V]) claim(ctx context.Context, wanted []*shared.Lookup) shared.Lock {
	if len(wanted) > 0 {
		c.space.Claim(ctx, wanted)
	}
	outcome := shared.LockMine
	for _, lookup := range wanted {
		switch lookup.Lock {
		case shared.LockMine, shared.LockNone:
			return shared.LockMine
		case shared.LockTheirs:
			outcome = shared.LockTheirs
		case shared.LockRenewed:
			if outcome == shared.LockMine {
				outcome = shared.LockRenewed
			}
		}
	}
	return outcome
}

// adopt gives the results that were fetched their dependencies, and returns the places of the others.
func (c *Cache[K, V]) adopt(b *batch[K, V], results []result[V]) (missing []int) {
	for i := range results {
		if b.lookups == nil || !results[i].fetched || !b.adopt(i, b.lookups[i].Dependencies) {
			results[i], missing = result[V]{}, append(missing, i)
		}
	}
	c.counts.sharedHits.Add(uint64(len(results) - len(missing)))
	c.counts.sharedMisses.Add(uint64(len(missing)))
	return missing
}

func (l *load) adopt(slot int, dependencies []shared.Dependency) bool {
	if len(dependencies) == 0 {
		return true
	}
	l.client.mu.Lock()
	defer l.client.unlock()
	targets, ok := l.client.tracker.Adopt(dependencies)
	l.dependOn(slot, targets...)
	return ok
}
