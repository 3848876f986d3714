package cache

import (
	"context"
	"slices"

	"github.com/freshet-cache/freshet/cache/internal/keyform"
	"github.com/freshet-cache/freshet/cache/internal/track"
	"github.com/freshet-cache/freshet/internal/shared"
)

// maxGlance bounds the keys of one request to the shared tier.
const maxGlance = 1024

func lookupOf[K comparable](key K, own row) *shared.Lookup {
	return &shared.Lookup{Key: keyform.Spell(key), Own: own.target.Dependency()}
}

// glance asks the shared tier on the caller's goroutine, and sets fetched in the
// requests that this answers. Starting a load would cost as much as the round
// trip. Only the first caller for a key does this; the others share a load.
func (c *Cache[K, V]) glance(ctx context.Context, requests []request[K, V]) {
	if ctx.Err() != nil || !c.client.isLive() {
		return
	}
	lookups := make([]*shared.Lookup, 0, len(requests))
	for i := range requests {
		if r := &requests[i]; r.row.binding != nil {
			r.lookup = lookupOf(r.key, r.row)
		}
	}
	lease := c.beginGlance(requests)
	var one [1]result[V]
	results := append(one[:0], make([]result[V], len(requests))...)
	defer c.finishGlance(requests, lease, results) // also if the user's code ends the goroutine

	for i := range requests {
		if lookup := requests[i].lookup; lookup != nil {
			lookups = append(lookups, lookup)
		}
	}
	if len(lookups) == 0 {
		return
	}
	patience := context.Background()
	if wait, ok := tierTime(ctx, nil); ok {
		var cancel context.CancelFunc
		patience, cancel = context.WithTimeout(patience, wait)
		defer cancel()
	}
	c.space.Find(patience, lookups)
	for i := range requests {
		if lookup := requests[i].lookup; lookup != nil && lookup.Found {
			results[i] = c.decode(lookup, false)
		}
	}
	c.makeRoom(results)
}

// beginGlance takes the lookup from each request that it leaves to rebuild.
func (c *Cache[K, V]) beginGlance(requests []request[K, V]) track.Seq {
	client := c.client
	client.mu.Lock()
	defer client.unlock()
	for i := range requests {
		if r := &requests[i]; c.glancing[r.key] || c.flights[r.key].running > 0 || !c.lacksFresh(r.key) {
			r.lookup = nil
		} else if r.lookup != nil {
			c.glancing[r.key] = true
		}
	}
	client.tracker.BeginLease()
	return client.tracker.Seq()
}

// finishGlance stores what was found, under the same rule as finish.
func (c *Cache[K, V]) finishGlance(requests []request[K, V], lease track.Seq, results []result[V]) {
	client := c.client
	client.mu.Lock()
	defer client.unlock()
	defer client.tracker.EndLease()
	changed := func(target track.Target) bool { return client.tracker.Changed(target, lease) }
	for i := range requests {
		r := &requests[i]
		if r.lookup == nil {
			continue
		}
		if delete(c.glancing, r.key); !results[i].fetched {
			continue
		}
		var targets []track.Target
		if targets, r.fetched = client.tracker.Adopt(r.lookup.Dependencies); !r.fetched {
			continue
		}
		r.answer = results[i].answer
		c.counts.misses.Add(1)
		c.counts.sharedHits.Add(1)
		if c.rowChangedLocked(r.row, lease) || slices.ContainsFunc(targets, changed) {
			c.counts.discarded.Add(1)
		} else {
			c.storeLocked(&slot[K, V]{key: r.key, row: r.row, answer: r.answer}, results[i], targets)
		}
	}
}
