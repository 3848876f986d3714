package cache

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/internal/backoff"
	"github.com/freshet-cache/freshet/internal/wake"
)

// maxBarriers is the most that run at once.
const maxBarriers = 5

// A barrier passes when the feed has applied all that was committed before the
// barrier began. It serves every Sync called before that.
type barrier struct {
	maxStaleness time.Duration
	origin       time.Time
	liveUntil    atomic.Int64 // since origin; written under the client's lock
	lastBegan    time.Time    // of the last that passed; guarded by the client's lock
	wake         wake.Signal

	mu      sync.Mutex // guards the rest; taken after the client's lock
	begun   uint64     // barriers are numbered from 1
	passed  uint64
	lastErr error         // of the last barrier
	fatal   error         // why none will pass again
	moved   chan struct{} // closed and replaced when passed or fatal changes
}

func (b *barrier) init(maxStaleness time.Duration) {
	const century = 100 * 365 * 24 * time.Hour // keeps sums from overflowing
	b.maxStaleness, b.origin = min(maxStaleness, century), time.Now()
	b.wake, b.moved = wake.New(), make(chan struct{})
}

// Sync returns nil once every later Get will reflect every commit, by any
// writer, that was acknowledged before the call. It waits through outages for
// as long as ctx allows. Without a feed it has nothing to wait for.
func (c *Client) Sync(ctx context.Context) error {
	if c.feed == nil || c.lifetime.Err() != nil {
		return context.Cause(c.lifetime)
	}
	b := &c.barrier
	b.mu.Lock()
	needed := b.begun + 1
	b.wake.Send()
	b.mu.Unlock()
	for {
		b.mu.Lock()
		passed, fatal, moved := b.passed, b.fatal, b.moved
		b.mu.Unlock()
		if fatal != nil || passed >= needed {
			return fatal
		}
		select {
		case <-moved:
		case <-c.lifetime.Done():
			return ErrClosed
		case <-ctx.Done():
			return b.gaveUp(ctx)
		}
	}
}

func (b *barrier) gaveUp(ctx context.Context) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.lastErr != nil {
		return fmt.Errorf("cache: sync: %w; the last attempt failed: %w", ctx.Err(), b.lastErr)
	}
	return fmt.Errorf("cache: sync: the feed has not caught up: %w", ctx.Err())
}

// runBarriers begins a barrier when Sync asks for one and none is running, and
// in any case once in each interval. Those overlap if the feed lags: one after
// the other, they would let a lag of half of MaxStaleness stop the hits.
func (c *Client) runBarriers() {
	b := &c.barrier
	interval := min(b.maxStaleness/4, time.Second)
	retry := backoff.Backoff{Min: min(20*time.Millisecond, interval), Max: interval}
	next := time.NewTimer(interval)
	defer next.Stop()
	lapse := time.AfterFunc(time.Hour, c.warnNotLive)
	lapse.Stop()
	defer lapse.Stop()

	outcomes, running, last := make(chan error, maxBarriers), 0, time.Time{}
	for asked := b.wake; b.failure() == nil; {
		select {
		case <-c.lifetime.Done():
			return
		case err := <-outcomes:
			if running--; err != nil {
				next.Reset(retry.Next())
			} else {
				retry.Reset()
				lapse.Reset(time.Until(b.deadline()))
			}
			if err == nil && running == 0 {
				asked = b.wake
			}
			continue
		case <-asked:
		case <-next.C:
		}
		asked = nil
		if early := b.maxStaleness/4 - time.Since(last); running > 0 && early > 0 {
			next.Reset(early)
		} else if next.Reset(interval); running < maxBarriers {
			number, began := b.begin()
			running, last = running+1, began
			c.workers.Go(func() { outcomes <- c.runBarrier(number, began) })
		}
	}
}

func (b *barrier) begin() (number uint64, began time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	// This barrier serves whoever has asked so far.
	select {
	case <-b.wake:
	default:
	}
	b.begun++
	return b.begun, time.Now()
}

func (c *Client) runBarrier(number uint64, began time.Time) error {
	err := c.feed.Barrier(c.lifetime)
	if err == nil {
		c.passBarrier(began)
	}
	b := &c.barrier
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.lastErr = err; err == nil {
		b.passed = max(b.passed, number)
		b.announceLocked()
	}
	return err
}

func (b *barrier) announceLocked() {
	close(b.moved)
	b.moved = make(chan struct{})
}

func (b *barrier) failure() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.fatal
}
