package cache

import (
	"cmp"
	"errors"
	"time"
)

var errUnanswered = errors.New("the last barrier is still waiting")

func (b *barrier) deadline() time.Time { return b.origin.Add(time.Duration(b.liveUntil.Load())) }

// overdue returns how long ago hits had to stop, or a negative time while they may be served.
func (c *Client) overdue() time.Duration {
	if c.feed == nil {
		return -1
	}
	return time.Since(c.barrier.origin) - time.Duration(c.barrier.liveUntil.Load())
}

// isLive must be asked before the entry or guard whose use depends on it is read.
func (c *Client) isLive() bool { return c.overdue() < 0 }

func (c *Client) passBarrier(began time.Time) {
	b := &c.barrier
	c.mu.Lock()
	wasLive, isFirst := c.isLive(), b.lastBegan.IsZero()
	if began.After(b.lastBegan) {
		b.lastBegan = began
	}
	b.everPassed.Store(true)
	// A Get after Sync must not share a load of something that the feed cannot see.
	c.tracker.Advance()
	if b.failure() == nil && !c.closed {
		c.serveUntilLocked(b.lastBegan.Add(b.maxStaleness))
	}
	c.unlock()
	if !wasLive && !isFirst && c.isLive() {
		c.log.Info("freshet: the feed is live again")
	}
}

func (c *Client) serveUntilLocked(t time.Time) {
	c.barrier.liveUntil.Store(int64(t.Sub(c.barrier.origin)))
	for _, m := range c.members {
		m.serveUntil(t)
	}
}

func (c *Client) warnNotLive() {
	if c.isLive() || c.lifetime.Err() != nil {
		return
	}
	c.barrier.mu.Lock()
	err := cmp.Or(c.barrier.lastErr, errUnanswered)
	c.barrier.mu.Unlock()
	c.log.Warn("freshet: the feed is more than MaxStaleness behind; every Get loads until it catches up", "error", err)
}

// abandonFeed ends hits and Sync for good.
func (c *Client) abandonFeed(err error) {
	b := &c.barrier
	c.mu.Lock()
	b.mu.Lock()
	b.fatal = err
	b.announceLocked()
	b.mu.Unlock()
	if c.isLive() {
		c.serveUntilLocked(time.Now())
	}
	c.unlock()
	c.log.Error("freshet: every Get loads from now on", "error", err)
}
