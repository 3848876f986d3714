package cache

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"sync"
)

// callWithTimeout runs the loader on a goroutine of its own, which it can leave behind.
func (c *Cache[K, V]) callWithTimeout(ctx context.Context, b *batch[K, V], slots []slot[K, V]) ([]result[V], error) {
	runningLoaders.count.Add(1)
	defer runningLoaders.count.Add(-1)
	ctx = context.WithValue(context.WithoutCancel(ctx), loadKey{}, &b.load)
	ctx, cancel := context.WithTimeout(ctx, c.config.LoadTimeout)
	defer cancel()

	var results []result[V]
	returned := make(chan error, 1)
	c.client.loaders.Go(func() {
		defer c.offerPlace(b.permit)()
		info := LoadInfo{Cache: c.config.Name, Keys: len(slots), Background: b.background, Audit: b.audit}
		b.trace(ctx, info, func(ctx context.Context) (err error) {
			results, err = c.call(ctx, slots, b.many)
			return err
		}, func(err error) {
			// Not at the timeout: a query that is still running is still a load on the database.
			b.permit.Release()
			returned <- err
		})
	})
	select {
	case err := <-returned:
		if err != nil {
			return nil, err
		}
		return results, nil
	case <-ctx.Done():
		return nil, c.fail(fmt.Errorf("the load took more than %v (LoadTimeout): %w", c.config.LoadTimeout, context.DeadlineExceeded))
	case <-c.client.lifetime.Done():
		return nil, ErrClosed
	}
}

var errPanic = errors.New("cache: loader panicked")

// protect passes the outcome of the user's code to done, also if it panics or exits its goroutine.
func protect(call func() error, done func(error)) {
	var err error
	returned := false
	defer func() {
		if !returned {
			cause := recover()
			if cause == nil {
				cause = "runtime.Goexit was called"
			}
			err = fmt.Errorf("%w: %v\n\n%s", errPanic, cause, debug.Stack())
		}
		done(err)
	}()
	err = call()
	returned = true
}

// apart runs the user's code on a goroutine that it may end, and waits for its outcome.
func apart(call func() error) error {
	returned := make(chan error, 1)
	go protect(call, func(err error) { returned <- err })
	return <-returned
}

// call returns a result for each slot, unless it fails. An absence is no failure.
func (c *Cache[K, V]) call(ctx context.Context, slots []slot[K, V], many bool) ([]result[V], error) {
	if c.config.Load == nil || len(slots) > 1 || many {
		return c.callMany(ctx, slots)
	}
	value, err := c.config.Load(ctx, slots[0].key)
	if err != nil && !isAbsence(err) {
		return nil, err
	}
	return []result[V]{c.resultOf(value, err == nil)}, nil
}

func (c *Cache[K, V]) callMany(ctx context.Context, slots []slot[K, V]) ([]result[V], error) {
	keys := make([]K, len(slots))
	for i := range slots {
		keys[i] = slots[i].key
	}
	values, err := c.config.LoadMany(ctx, keys)
	switch {
	case isAbsence(err) && len(keys) > 1:
		// It may have stopped at the first absent key, so nothing is known of the others.
		return nil, c.fail(errors.New("LoadMany returned ErrNotFound or sql.ErrNoRows; it must leave absent keys out of its map instead"))
	case err != nil && !isAbsence(err):
		return nil, err
	}
	mayBeRespelt := sync.OnceValue(func() func(row) bool { return c.spellingsIn(slots, values) })
	results := make([]result[V], len(slots))
	for i := range slots {
		switch value, ok := values[slots[i].key]; {
		case ok || !mayBeRespelt()(slots[i].row):
			results[i] = c.resultOf(value, ok)
		case c.config.Load == nil && len(slots) == 1:
			return nil, c.fail(errors.New("LoadMany left out a key, and returned one that the database may call equal to it; " +
				"key its map as the keys were given, or set Load to settle such keys"))
		default:
			alone, err := c.call(ctx, slots[i:i+1], false)
			if err != nil {
				return nil, err
			}
			results[i] = alone[0]
		}
	}
	return results, nil
}

// spellingsIn returns a test of whether LoadMany may have returned a row under
// another key than it was asked for, as a loader does that keys its map by what
// it scans: "bob" for "Bob". Taking that for an absence would hide the row.
func (c *Cache[K, V]) spellingsIn(slots []slot[K, V], values map[K]V) func(row) bool {
	asked := make(map[K]bool, len(slots))
	for i := range slots {
		asked[slots[i].key] = true
	}
	returned := make(map[uint64]bool, len(values))
	strays, formlessStrays := false, false
	for key := range values {
		hashes := c.likenesses(c.rowOf(key).forms)
		for _, hash := range hashes {
			returned[hash] = true
		}
		strays, formlessStrays = strays || !asked[key], formlessStrays || !asked[key] && hashes == nil
	}
	return func(r row) bool {
		hashes := c.likenesses(r.forms)
		return formlessStrays || strays && hashes == nil || slices.ContainsFunc(hashes, func(hash uint64) bool { return returned[hash] })
	}
}

// resultOf measures a value here, outside every lock.
func (c *Cache[K, V]) resultOf(value V, exists bool) result[V] {
	if !exists {
		return result[V]{answer: answer[V]{err: ErrNotFound}}
	}
	if c.config.Cost != nil {
		return result[V]{answer: answer[V]{value: value}, cost: max(c.config.Cost(value), 0)}
	}
	cost, whole := c.sizer.Of(value)
	if !whole {
		c.warnUnmeasured.Do(func() {
			c.client.log.Warn("freshet: values point at a struct with a lock, which is not measured in depth; "+
				"if it is their own, set Config.Cost so that the memory limit holds", "cache", c.config.Name)
		})
	}
	return result[V]{answer: answer[V]{value: value}, cost: cost}
}
