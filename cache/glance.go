package cache

import (
	"context"
	"slices"

	"github.com/freshet-cache/freshet/cache/internal/keyform"
	"github.com/freshet-cache/freshet/cache/internal/track"
	"github.com/freshet-cache/freshet/internal/shared"
)

func lookupOf[K comparable](key K, own row) *shared.Lookup {
	return &shared.Lookup{Key: keyform.Spell(key), Own: own.target.Dependency()}
}

// glance asks the shared tier on the caller's goroutine, and reports whether that
// answered the request. Starting a load would cost as much as the round trip.
// Only the first caller for a key does this; the others share a load.
func (c *Cache[K, V]) glance(ctx context.Context, r *request[K, V]) bool {
	if r.row.binding == nil || ctx.Err() != nil || !c.client.isLive() {
		return false
	}
	lease, ok := c.beginGlance(r.key)
	if !ok {
		return false
	}
	var found result[V]
	answered := false
	defer func() {
		if !answered { // also if the user's codec or Cost has ended the goroutine
			c.client.mu.Lock()
			defer c.client.unlock()
			c.endGlanceLocked(r.key)
		}
	}()
	patience, cancel := tierContext(ctx)
	defer cancel()
	r.lookup = lookupOf(r.key, r.row)
	if c.space.Find(patience, []*shared.Lookup{r.lookup}); !r.lookup.Found || !c.decode(r.lookup, false, &found) {
		return false
	}
	c.client.store.MakeRoom(found.cost)
	answered = c.finishGlance(r, lease, found)
	return answered
}

func (c *Cache[K, V]) beginGlance(key K) (lease track.Seq, ok bool) {
	client := c.client
	client.mu.Lock()
	defer client.unlock()
	// An entry that has come since the caller looked is left to rebuild, which counts the hit.
	if c.glancing[key] || c.flights[key].running > 0 || !c.lacksFresh(key) {
		return 0, false
	}
	c.glancing[key] = true
	client.tracker.BeginLease()
	return client.tracker.Seq(), true
}

func (c *Cache[K, V]) endGlanceLocked(key K) {
	delete(c.glancing, key)
	c.client.tracker.EndLease()
}

// finishGlance stores what was found, under the same rule as finish.
func (c *Cache[K, V]) finishGlance(r *request[K, V], lease track.Seq, found result[V]) bool {
	client := c.client
	client.mu.Lock()
	defer client.unlock()
	targets, ok := client.tracker.Adopt(r.lookup.Dependencies)
	if !ok {
		return false
	}
	r.answer = found.answer
	c.counts.misses.Add(1)
	c.counts.sharedHits.Add(1)
	changed := func(target track.Target) bool { return client.tracker.Changed(target, lease) }
	if c.rowChangedLocked(r.row, lease) || slices.ContainsFunc(targets, changed) {
		c.counts.discarded.Add(1)
	} else {
		c.storeLocked(&slot[K, V]{key: r.key, row: r.row, answer: found.answer}, found, targets)
	}
	c.endGlanceLocked(r.key)
	return true
}
