package cache

import (
	"errors"
	"math"
	"slices"
	"time"
	"unsafe"

	"github.com/freshet-cache/freshet/cache/internal/track"
	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/internal/annex"
	"github.com/freshet-cache/freshet/internal/heapsize"
	"github.com/freshet-cache/freshet/policy"
)

// makeRoom does the evictions for large results, which can take long, before finish takes the client's lock.
func (c *Cache[K, V]) makeRoom(results []result[V]) {
	costs := make([]int64, 0, 8)
	for i := range results {
		costs = append(costs, results[i].cost)
	}
	annex.MakeRoom(c.client.store, costs...)
}

// finish ends a load, and stores each answer of which nothing changed meanwhile.
// The check and the store are one step under the client's lock, so an
// invalidation either fails the check or finds the entry.
func (c *Cache[K, V]) finish(b *batch[K, V], results []result[V], err error) {
	b.end()
	client := c.client
	client.mu.Lock()
	defer client.unlock()
	for _, set := range b.targets {
		if table, ok := set.Widened(); ok {
			client.widenedLocked(track.CauseTooManyRows, table)
		}
	}
	changed := b.started && b.changedLocked(wholeLoad)
	for i := range b.slots {
		s := &b.slots[i]
		outcome := result[V]{answer: answer[V]{err: err}}
		if results != nil {
			outcome = results[i]
		}
		s.answer = outcome.answer
		newest := c.leaveFlightLocked(s.key, b)
		if !b.started {
			continue
		}
		tracked := !b.untracked && s.row.binding != nil
		s.current = newest && tracked && !changed && !b.changedLocked(i) && !c.rowChangedLocked(s.row, b.lease)
		switch {
		case outcome.failed():
		case s.current:
			c.storeLocked(s, outcome, b.targetsOf(i))
		default:
			if c.counts.discarded.Add(1); newest && tracked {
				c.reloadLocked(s.key, !b.background)
			}
		}
	}
	if b.started {
		client.tracker.EndLease()
	}
	if b.background && err != nil {
		c.backgroundFailedLocked(b, err)
	}
}

// leaveFlightLocked reports whether b was the newest load of key.
func (c *Cache[K, V]) leaveFlightLocked(key K, b *batch[K, V]) (newest bool) {
	f := c.flights[key]
	if newest = f.newest == b; newest {
		f.newest = nil
	}
	if f.running--; f.running == 0 {
		delete(c.flights, key)
	} else {
		c.flights[key] = f
	}
	return newest
}

func (c *Cache[K, V]) rowChangedLocked(r row, since track.Seq) bool {
	tracker := c.client.tracker
	return r.binding != c.binding.Load() || tracker.Changed(r.target, since) ||
		r.binding.table != nil && tracker.Changed(*r.binding.table, since)
}

func (c *Cache[K, V]) storeLocked(s *slot[K, V], outcome result[V], named []track.Target) (stored bool) {
	config, cost, ttl := &c.config, outcome.cost, outcome.ttl
	if c.ttlOfValue != nil {
		ttl = policy.Jitter(c.ttlOfValue(s.value), config.Jitter)
	} else if !outcome.fetched {
		ttl = c.ttlOf(s.err != nil)
	}
	var err error
	switch {
	case s.err == nil:
		guard, guardBytes := c.guardLocked(s, named)
		// A cost of zero would make the engine measure again, under this lock.
		if cost = min(cost, math.MaxInt64/2) + guardBytes; c.sizer.Refers() {
			cost = max(cost, 1)
		}
		if c.saved != nil && !outcome.restored {
			c.saved.storingLocked(s.key)
		}
		err = c.values.SetEntry(s.key, annex.Entry[V]{Value: s.value, TTL: ttl, Cost: cost, Guard: guard})
		c.absences.Delete(s.key)
	case config.AbsentTTL > 0:
		guard, guardBytes := c.guardLocked(s, named)
		c.values.Delete(s.key)
		err = c.absences.SetEntry(s.key, annex.Entry[struct{}]{TTL: ttl, Cost: guardBytes, Guard: guard})
	default:
		c.values.Delete(s.key)
	}
	if errors.Is(err, engine.ErrTooLarge) {
		c.counts.tooLarge.Add(1)
		c.client.warnLocked("a value takes more than a quarter of Engine.MaxBytes and is not stored", attr("cache", config.Name))
	} else if errors.Is(err, engine.ErrFull) {
		c.counts.tooLarge.Add(1)
		c.client.warnLocked("a value is not stored, since the engine is full and Engine.Eviction lets nothing go", attr("cache", config.Name))
	}
	return err == nil
}

// ttlOf returns the engine's TTL for a new value or absence.
func (c *Cache[K, V]) ttlOf(absent bool) time.Duration {
	if absent {
		return policy.Jitter(c.config.AbsentTTL, c.config.Jitter)
	}
	return policy.Jitter(c.config.TTL, c.config.Jitter) - c.config.RefreshAhead
}

// guardLocked returns the guard of an entry, and its memory. An entry that
// depends only on the row that its key leads to needs none.
func (c *Cache[K, V]) guardLocked(s *slot[K, V], named []track.Target) (annex.Guard, int64) {
	own := s.row
	targets := slices.DeleteFunc(named, func(t track.Target) bool { return t == own.target })
	if !own.direct {
		targets = append(targets, own.target)
	}
	if table := own.binding.table; table != nil && !slices.Contains(targets, *table) {
		targets = append(targets, *table)
	}
	if !own.direct && own.forms == nil && own.binding.Cause == "" {
		c.client.widenedLocked(track.CauseUnknownEquality, own.binding.TableName())
	}
	if len(targets) == 0 {
		return nil, 0
	}
	key, keyBytes := c.copier.Copy(s.key)
	guard := c.client.tracker.Watch(targets, c.config.ReloadOnChange, c.dropper(key))
	const closureWords = 3 * unsafe.Sizeof(c) // its code, its type's dictionary and the cache
	return guard, guard.Bytes() + keyBytes + heapsize.Alloc(int64(closureWords+unsafe.Sizeof(key)), true)
}

func (c *Cache[K, V]) dropper(key K) func() { return func() { c.dropLocked(key) } }
