package cache

import (
	"context"
	"fmt"
	"slices"

	"github.com/freshet-cache/freshet/cache/internal/track"
	"github.com/freshet-cache/freshet/internal/annex"
	"github.com/freshet-cache/freshet/internal/wholemap"
)

// Get returns the value for key, and loads it if it is not cached. Concurrent
// calls for one key share one load. For a key without a row it returns
// [ErrNotFound]; a loader's other errors are returned as they are, and not cached.
//
// Inside a loader, the entry being loaded inherits the dependencies of this one.
func (c *Cache[K, V]) Get(ctx context.Context, key K) (V, error) {
	outer := enclosingLoad(ctx)
	if outer == nil {
		if value, ok := c.values.Get(key); ok {
			if c.config.Clone != nil {
				value = c.config.Clone(value)
			}
			return value, nil
		}
		if _, ok := c.absences.Get(key); ok {
			var none V
			return none, ErrNotFound
		}
	}
	return c.getOther(ctx, outer, key)
}

// getOther is Get for all but a plain hit.
func (c *Cache[K, V]) getOther(ctx context.Context, outer *load, key K) (V, error) {
	if found, ok := c.lookup(ctx, outer, key); ok {
		if found.due {
			c.refresh(ctx, key)
		}
		return c.deliver(found.answer)
	}
	requests := []request[K, V]{{key: key}}
	r := &requests[0]
	if c.screen(outer, r) {
		return c.deliver(r.answer)
	}
	if c.space != nil && outer == nil {
		c.glance(ctx, requests)
	}
	if !r.fetched {
		c.rebuild(ctx, outer, requests)
	}
	return c.deliver(r.answer)
}

// An answer is a value, or why there is none.
type answer[V any] struct {
	value V
	err   error
}

// failed reports whether a is neither a value nor an absence.
func (a answer[V]) failed() bool { return a.err != nil && !isAbsence(a.err) }

func (c *Cache[K, V]) deliver(a answer[V]) (value V, err error) {
	switch {
	case a.err != nil:
		return value, a.err
	case c.config.Clone != nil:
		return c.config.Clone(a.value), nil
	default:
		return a.value, nil
	}
}

// A hit is an answer from an entry.
type hit[V any] struct {
	answer[V]
	guard annex.Guard // only if it was asked for
	due   bool        // the entry needs a refresh
}

// lookup answers from the entries, if it can. It takes no lock.
func (c *Cache[K, V]) lookup(ctx context.Context, outer *load, key K) (hit[V], bool) {
	found, ok := c.fresh(key, outer != nil)
	if !ok {
		found, ok = c.lingering(ctx, key, outer == nil)
	}
	if ok && outer != nil {
		outer.inherit(c.client, c.rowOf(key), targetsOf(found.guard)...)
	}
	return found, ok
}

// fresh answers from an entry that needs no refresh.
func (c *Cache[K, V]) fresh(key K, withGuard bool) (hit[V], bool) {
	if value, guard, ok := getWithGuard(c.values, key, withGuard); ok {
		return hit[V]{answer: answer[V]{value: value}, guard: guard}, true
	}
	_, guard, ok := getWithGuard(c.absences, key, withGuard)
	return hit[V]{answer: answer[V]{err: ErrNotFound}, guard: guard}, ok
}

func getWithGuard[K comparable, V any](m wholemap.Map[K, V], key K, withGuard bool) (V, annex.Guard, bool) {
	value, ok := m.Get(key)
	if !ok || !withGuard {
		return value, nil, ok
	}
	// The value is read again, since it must be the one that the guard belongs to.
	entry, ok := m.Peek(key)
	return entry.Value, entry.Guard, ok
}

func targetsOf(guard annex.Guard) []track.Target {
	if guard, ok := guard.(*track.Guard); ok {
		return slices.Collect(guard.Targets())
	}
	return nil
}

// screen answers a request that deserves no load, and reports whether it did.
// Otherwise it leaves the request ready for rebuild.
func (c *Cache[K, V]) screen(outer *load, r *request[K, V]) bool {
	if c.client.lifetime.Err() != nil {
		r.err = ErrClosed
		return true
	}
	if c.config.Validate != nil {
		if err := c.config.Validate(r.key); err != nil {
			c.counts.invalid.Add(1)
			r.err = fmt.Errorf("%w: %w", ErrInvalidKey, err)
			return true
		}
	}
	if r.row = c.rowOf(r.key); !c.isRuledOut(r.row) {
		return false
	}
	c.counts.ruledOut.Add(1)
	r.err = ErrNotFound
	if outer != nil {
		outer.inherit(c.client, r.row)
	}
	return true
}

// These instances let a program inline what a hit calls, as those in package engine do.
var _, _ = (*Cache[int64, int]).Get, (*Cache[string, int]).Get
