package cache

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/internal/backoff"
	"github.com/freshet-cache/freshet/internal/fleet"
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
	everPassed   atomic.Bool
	lastBegan    time.Time // of the last that passed; guarded by the client's lock
	wake         wake.Signal

	mu      sync.Mutex // guards the rest; taken after the client's lock
	begun   uint64     // barriers are numbered from 1
	passed  uint64
	needed  uint64        // by the last Sync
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
	c.inside.noteSync()
	return c.sync(ctx)
}

func (c *Client) sync(ctx context.Context) error {
	if c.feed == nil || c.lifetime.Err() != nil {
		return context.Cause(c.lifetime)
	}
	b := &c.barrier
	b.mu.Lock()
	needed := b.begun + 1
	b.needed = needed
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
//
// Through the relay, a barrier that nobody waits for is patient: it shares the
// sidecar's next query with the rest of the fleet. Sync does not wait for those.
func (c *Client) runBarriers() {
	b := &c.barrier
	interval := min(b.maxStaleness/4, time.Second)
	retry := backoff.Backoff{Min: min(20*time.Millisecond, interval), Max: interval}
	next := time.NewTimer(interval)
	defer next.Stop()
	lapse := time.AfterFunc(time.Hour, c.warnNotLive)
	lapse.Stop()
	defer lapse.Stop()

	type outcome struct {
		err    error
		prompt int // 1 unless it was patient
	}
	outcomes, running, prompt, last := make(chan outcome, maxBarriers), 0, 0, time.Time{}
	for asked := b.wake; b.failure() == nil; {
		forSync := false
		select {
		case <-c.lifetime.Done():
			return
		case o := <-outcomes:
			if running, prompt = running-1, prompt-o.prompt; o.err != nil {
				next.Reset(retry.Next())
			} else {
				retry.Reset()
				lapse.Reset(time.Until(b.deadline()))
			}
			if o.err == nil && prompt == 0 {
				asked = b.wake
			}
			continue
		case <-asked:
			asked, forSync = nil, true
		case <-next.C:
		}
		if early := b.maxStaleness/4 - time.Since(last); running > 0 && early > 0 && !forSync {
			next.Reset(early)
		} else if next.Reset(interval); running < maxBarriers {
			number, began, awaited := b.begin()
			o, patience := outcome{}, interval/2
			if awaited || c.link == nil || !c.isLive() {
				o.prompt, patience, asked = 1, 0, nil
			}
			running, prompt, last = running+1, prompt+o.prompt, began
			c.workers.Go(func() {
				o.err = c.runBarrier(number, began, patience)
				outcomes <- o
			})
		}
	}
}

// begin also reports whether a Sync is waiting.
func (b *barrier) begin() (number uint64, began time.Time, awaited bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	// This barrier serves whoever has asked so far.
	select {
	case <-b.wake:
	default:
	}
	b.begun++
	return b.begun, time.Now(), b.needed > b.passed
}

func (c *Client) runBarrier(number uint64, began time.Time, patience time.Duration) (err error) {
	if c.link == nil {
		err = c.feed.Barrier(c.lifetime)
	} else {
		err = c.relayBarrier(fleet.Request{Patience: patience})
	}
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
