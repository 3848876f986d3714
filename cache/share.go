package cache

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/freshet-cache/freshet/internal/shared"
	"github.com/freshet-cache/freshet/policy"
)

// share stores in the tier what a load that has ended holds the locks for, and
// releases them. No caller waits for that.
func (c *Cache[K, V]) share(b *batch[K, V]) {
	if !slices.ContainsFunc(b.lookups, func(lookup *shared.Lookup) bool { return lookup.Lock == shared.LockMine }) {
		return
	}
	c.client.sharing.Add(1)
	c.client.workers.Go(func() {
		defer c.client.sharing.Add(-1)
		for i, lookup := range b.lookups {
			lookup.Found = lookup.Lock == shared.LockMine && c.encode(b, i, &lookup.Entry)
		}
		c.space.Put(c.client.lifetime, b.place, b.lookups)
	})
}

// awaitSharing gives what is being stored a moment before the feed stops, which it may need.
func (c *Client) awaitSharing() {
	for began := time.Now(); c.sharing.Load() > 0 && time.Since(began) < closeGrace; {
		time.Sleep(time.Millisecond)
	}
}

// encode reports whether a slot's answer is one to share.
func (c *Cache[K, V]) encode(b *batch[K, V], place int, entry *shared.Entry) (ok bool) {
	s, config := &b.slots[place], &c.config
	*entry = shared.Entry{Absent: isAbsence(s.err), Loaded: time.Now()}
	if !s.current || s.failed() || entry.Absent && config.AbsentTTL == 0 {
		return false
	}
	if entry.Keep = c.ttlOf(entry.Absent); entry.Keep > 0 {
		entry.Expires = entry.Loaded.Add(entry.Keep)
	}
	if every := policy.Jitter(config.RefreshEvery, config.Jitter); every > 0 {
		entry.Keep = min(cmp.Or(entry.Keep, every), every)
	}
	targets := b.targetsOf(place)
	if table := s.row.binding.table; table != nil {
		targets = append(targets, *table)
	}
	for _, target := range targets {
		if target != s.row.target {
			entry.Dependencies = append(entry.Dependencies, target.Dependency())
		}
	}
	if entry.Absent {
		return true
	}
	protect(func() (err error) {
		entry.Value, err = c.space.Encode(&s.value)
		return err
	}, func(err error) {
		if ok = err == nil; !ok {
			c.noteCodecError("a value cannot be written to the shared tier", err)
		}
	})
	return ok
}

// decode returns the entry that was found, if it can be used. An entry keeps
// its expiry from one service to the next, so that TTLs do not add up.
func (c *Cache[K, V]) decode(lookup *shared.Lookup, background bool) (found result[V]) {
	config := &c.config
	ttl := config.TTL - config.RefreshAhead
	if lookup.Absent {
		ttl = config.AbsentTTL
	}
	if left := time.Until(lookup.Expires); !lookup.Expires.IsZero() && left <= 0 {
		return found
	} else if !lookup.Expires.IsZero() && (left < ttl || ttl == 0) {
		ttl = left
	}
	if lookup.Absent && config.AbsentTTL == 0 || background && config.RefreshEvery > 0 && time.Since(lookup.Loaded) > config.RefreshEvery/2 {
		return found
	}
	protect(func() (err error) {
		var value V
		if !lookup.Absent {
			err = c.space.Decode(lookup.Value, &value)
		}
		if err == nil {
			found = c.resultOf(value, !lookup.Absent)
			found.fetched, found.ttl = true, ttl
		}
		return err
	}, func(err error) {
		if err != nil {
			c.noteCodecError("a value in the shared tier cannot be read, and counts as a miss", err)
		}
	})
	return found
}

func (c *Cache[K, V]) noteCodecError(what string, err error) {
	c.noteBackgroundError(what, fmt.Errorf("%s: %w", what, err))
}
