package cache

import (
	"context"
	"slices"
)

// Warm loads those of keys that are not cached, and returns when they are
// stored or the first load has failed. Its loads count as background work: they
// keep within the client's limits and give way to callers. If progress is not
// nil, it is called on the caller's goroutine with the number of keys dealt with.
func (c *Cache[K, V]) Warm(ctx context.Context, keys []K, progress func(done, total int)) error {
	client := c.client
	// A feed that is only starting would drop all that was loaded before.
	if !client.isLive() || client.lifetime.Err() != nil {
		if err := client.Sync(ctx); err != nil {
			return err
		}
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(client.lifetime, func() { cancel(ErrClosed) })()
	if err := client.awaitFirstEcho(ctx); err != nil {
		return err
	}

	w := warming[K, V]{total: len(keys), progress: progress}
	for chunk := range slices.Chunk(keys, c.config.MaxBatch) {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		step := warmStep[K, V]{keys: len(chunk)}
		if wanted := c.worthWarming(chunk); len(wanted) > 0 {
			permit, err := client.backgroundPermit(ctx)
			if err != nil {
				return err
			}
			c.launch(ctx, permit, wanted, c.lacksFresh, &step.tickets)
		}
		w.steps = append(w.steps, step)
		if err := w.collect(ctx, false); err != nil {
			return err
		}
	}
	if err := w.collect(ctx, true); err != nil {
		return err
	}
	return context.Cause(client.lifetime)
}

func (c *Cache[K, V]) worthWarming(keys []K) (wanted []K) {
	seen := make(map[K]bool, len(keys))
	for _, key := range keys {
		if !seen[key] && c.lacksFresh(key) && !c.screen(nil, &request[K, V]{key: key}) {
			wanted = append(wanted, key)
		}
		seen[key] = true
	}
	return wanted
}

type warming[K comparable, V any] struct {
	steps       []warmStep[K, V] // not collected yet, oldest first
	done, total int
	progress    func(done, total int)
}

type warmStep[K comparable, V any] struct {
	keys    int
	tickets []*ticket[K, V] // for its own load and those that it shares
}

// collect reports the steps that have ended, in order. If all is set it waits for the others.
func (w *warming[K, V]) collect(ctx context.Context, all bool) error {
	for ; len(w.steps) > 0; w.steps = w.steps[1:] {
		for _, t := range w.steps[0].tickets {
			if !all && !t.batch.ended.Load() {
				return nil
			}
			if t.wait(ctx, nil) != nil {
				return context.Cause(ctx)
			}
			for _, s := range t.batch.slots {
				if s.failed() {
					return s.err
				}
			}
		}
		if w.done += w.steps[0].keys; w.progress != nil {
			w.progress(w.done, w.total)
		}
	}
	return nil
}
