package query

import (
	"context"
	"sync"
	"sync/atomic"
)

// writes make a handle's reads show its writes. Only the log knows what triggers
// and cascades did, so a write waits for a barrier. If that takes too long, it
// begins an epoch instead: a new part of every key, under which all is loaded
// anew. The epoch ends when the feed has caught up, and the old results serve again.
type writes struct {
	epoch     atomic.Uint64 // zero while the feed has applied every write that has returned
	lastEpoch atomic.Uint64
	altered   atomic.Int64 // when the last statement that Alters ended
	lagging   atomic.Bool  // waiting would be in vain

	mu sync.Mutex // guards writes to epoch; one goroutine catches up while that is not zero
}

// Wrote is called when a statement outside a transaction, or a transaction, has
// ended, even in an error. Reads that begin after it returns show what that did.
func (h *Handle[R]) Wrote(ctx context.Context, effect Effect) {
	if effect == Reads {
		return
	}
	if effect == Alters {
		storeMax(&h.writes.altered, int64(h.client.Now()))
	}
	if h.options.WriteWait < 0 || h.writes.lagging.Load() || !h.awaitFeed(ctx) {
		h.beginEpoch()
	}
}

func storeMax(a *atomic.Int64, n int64) {
	for old := a.Load(); old < n && !a.CompareAndSwap(old, n); {
		old = a.Load()
	}
}

func (h *Handle[R]) awaitFeed(ctx context.Context) bool {
	brief, cancel := context.WithTimeout(ctx, h.options.WriteWait)
	defer cancel()
	err := h.client.Sync(brief)
	if brief.Err() != nil && err != nil && ctx.Err() == nil && !h.writes.lagging.Swap(true) {
		h.client.Warn("the feed took longer than Options.WriteWait to show a write; until it catches up, each write makes all queries load again")
	}
	return err == nil
}

func (h *Handle[R]) beginEpoch() {
	w := &h.writes
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.epoch.Swap(w.lastEpoch.Add(1)) == 0 {
		h.client.Go(h.catchUp)
	}
}

func (h *Handle[R]) catchUp(ctx context.Context) {
	w := &h.writes
	for done := false; !done; {
		epoch, began := w.epoch.Load(), h.client.Now()
		if h.client.Sync(ctx) != nil {
			return // for good, and so are the hits
		}
		w.mu.Lock()
		done = w.epoch.CompareAndSwap(epoch, 0)
		// Only writes that wait again let an epoch end under a steady stream of them.
		if done || h.client.Now()-began < h.options.WriteWait {
			w.lagging.Store(false)
		}
		w.mu.Unlock()
	}
}
