package cache

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/freshet-cache/freshet/policy"
)

// backgroundPermit waits until background work may start a load.
func (c *Client) backgroundPermit(ctx context.Context) (*policy.Permit, error) {
	for {
		permit, err := c.limiter.Reserve(policy.Background)
		if err == nil {
			return permit, permit.Wait(ctx)
		}
		if !c.sleep(100*time.Millisecond) || ctx.Err() != nil {
			return nil, errors.Join(context.Cause(c.lifetime), ctx.Err())
		}
	}
}

// launch starts one background load for those of keys that are needed and not
// being loaded. It takes the permit first and registers the load after, so no
// caller ever waits for a background load's turn. If tickets is not nil, it gets
// one for each load of the keys.
func (c *Cache[K, V]) launch(ctx context.Context, permit *policy.Permit, keys []K, needed func(K) bool, tickets *[]*ticket[K, V]) {
	b := &batch[K, V]{slots: make([]slot[K, V], len(keys))}
	b.permit, b.background = permit, true
	for i, key := range keys {
		b.slots[i] = slot[K, V]{key: key, row: c.rowOf(key)}
	}
	c.client.mu.Lock()
	defer c.client.unlock()
	b.slots = slices.DeleteFunc(b.slots, func(s slot[K, V]) bool {
		running := c.flights[s.key].newest
		if running != nil && tickets != nil {
			*tickets = append(*tickets, c.joinLocked(running))
		}
		return running != nil || !needed(s.key)
	})
	if len(b.slots) == 0 || c.client.closed {
		permit.Release()
		return
	}
	c.counts.backgroundLoads.Add(1)
	if t := c.startLocked(ctx, b); tickets != nil {
		*tickets = append(*tickets, t)
	}
}

// lacksFresh reports whether key has no entry, or one that is due for a refresh.
func (c *Cache[K, V]) lacksFresh(key K) bool {
	if entry, ok := c.values.Peek(key); ok {
		return entry.TTL < 0
	}
	_, absent := c.absences.Peek(key)
	return !absent
}

func (c *Cache[K, V]) backgroundFailedLocked(b *batch[K, V], err error) {
	if errors.Is(err, ErrClosed) {
		return
	}
	for i := range b.slots {
		c.backlog.pause(b.slots[i].key)
	}
	c.noteBackgroundErrorLocked("a background load failed", err)
}

func (c *Cache[K, V]) noteBackgroundError(what string, err error) {
	c.client.mu.Lock()
	defer c.client.unlock()
	c.noteBackgroundErrorLocked(what, err)
}

// noteBackgroundErrorLocked logs only the error's type: a driver's text may quote row data.
func (c *Cache[K, V]) noteBackgroundErrorLocked(what string, err error) {
	c.lastErr = err
	c.client.warnLocked(what+"; see Stats.LastBackgroundError", attr("cache", c.config.Name), attr("type", fmt.Sprintf("%T", err)))
}
