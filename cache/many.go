package cache

import (
	"context"
	"errors"
	"slices"
)

// One GetMany has at most this many loads under way, so that it cannot fill the queue alone.
const (
	parallelBatches = 4
	parallelSingles = 32
)

// GetMany returns the values for keys, without those that are absent or
// invalid. Keys that are neither cached nor being loaded go to LoadMany,
// MaxBatch at a time. After an error the map holds the values found until then.
func (c *Cache[K, V]) GetMany(ctx context.Context, keys []K) (map[K]V, error) {
	outer := enclosingLoad(ctx)
	result := harvest[K, V]{cache: c, values: make(map[K]V, len(keys))}
	if c.client.lifetime.Err() != nil {
		return result.values, ErrClosed
	}
	var misses []request[K, V]
	var due []K
	missed := make(map[K]bool)
	for _, key := range keys {
		if _, repeated := result.values[key]; repeated || missed[key] {
			continue
		}
		if found, ok := c.lookup(ctx, outer, key); ok {
			if result.add(key, found.answer); found.due {
				due = append(due, key)
			}
			continue
		}
		missed[key] = true
		if r := (request[K, V]{key: key, many: true}); !c.screen(outer, &r) {
			misses = append(misses, r)
		} else if !errors.Is(r.err, ErrInvalidKey) {
			result.add(key, r.answer)
		}
	}
	c.refresh(ctx, due...)
	if c.space != nil && outer == nil {
		for requests := range slices.Chunk(misses, maxGlance) {
			c.glance(ctx, requests)
		}
		misses = slices.DeleteFunc(misses, func(r request[K, V]) bool {
			if r.fetched {
				result.add(r.key, r.answer)
			}
			return r.fetched
		})
	}
	window := parallelSingles
	if c.config.LoadMany != nil {
		window = parallelBatches * min(c.config.MaxBatch, max(len(misses), 1))
	}
	for requests := range slices.Chunk(misses, window) {
		if result.err != nil {
			break
		}
		c.rebuild(ctx, outer, requests)
		for i := range requests {
			result.add(requests[i].key, requests[i].answer)
		}
	}
	return result.values, result.err
}

// A harvest collects the values of one GetMany, and its first error.
type harvest[K comparable, V any] struct {
	cache  *Cache[K, V]
	values map[K]V
	err    error
}

func (h *harvest[K, V]) add(key K, a answer[V]) {
	switch value, err := h.cache.deliver(a); {
	case err == nil:
		h.values[key] = value
	case h.err == nil && !isAbsence(err):
		h.err = err
	}
}
