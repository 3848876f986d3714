package cache

import (
	"fmt"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache/internal/mirror"
	"github.com/freshet-cache/freshet/internal/annex"
	"github.com/freshet-cache/freshet/internal/follow"
)

// openMirror loads what an earlier process saved. Without a feed that can replay,
// it removes that: nothing would tell the files of this process's invalidations.
func (c *Client) openMirror(dir string) (err error) {
	switch {
	case dir == "":
		return nil
	case !c.hasLog || !follow.Resumes(c.feed):
		if c.hasLog {
			c.log.Info("freshet: entries are not saved, since the feed cannot resume after a restart; give it a durable slot")
		}
		err = mirror.Discard(dir)
	default:
		c.tracker.Share()
		c.mirror, err = mirror.Open(mirror.Client{
			Store: c.store, Tracker: c.tracker, Lock: locker{c}, NextEcho: c.nextEchoLocked, Log: c.log,
			Hold:    func(position binlog.Position) { follow.Hold(c.feed, position) },
			Release: func() { follow.Release(c.feed) },
		})
	}
	if err != nil {
		return fmt.Errorf("cache: Options.Engine.Dir: %w", err)
	}
	if m := c.mirror; m != nil {
		c.resumedFrom = m.Position()
		annex.OnSave(c.store, m.Save)
		c.workers.Go(func() { m.Run(c.lifetime) })
	}
	return nil
}

// locker is the client's lock, with its warnings.
type locker struct {
	client *Client
}

func (l locker) Lock()   { l.client.mu.Lock() }
func (l locker) Unlock() { l.client.unlock() }

// isReplaying reports whether entries may be from before a restart, and lack
// any number of changes since.
func (c *Client) isReplaying() bool { return c.resumedFrom != "" && !c.barrier.everPassed.Load() }

func (c *Client) noteApplied(position binlog.Position) {
	if c.mirror != nil {
		c.mirror.Advance(position)
	}
}

// commitInvalidations keeps a crash from undoing them: the feed may never report their changes.
func (c *Client) commitInvalidations() error {
	if c.mirror == nil {
		return nil
	}
	if err := c.mirror.Commit(); err != nil {
		return fmt.Errorf("cache: invalidate: done in memory, but %w", err)
	}
	return nil
}

func (c *Client) closeMirror() error {
	if c.mirror == nil {
		return nil
	}
	if err := c.mirror.Close(); err != nil {
		return fmt.Errorf("cache: Options.Engine.Dir: %w", err)
	}
	return nil
}

func (c *Client) nextEchoLocked() (made time.Time, ok bool) {
	if e := &c.echoes; len(e.queue) > 0 {
		return e.queue[0].due.Add(-e.delay), true
	}
	return made, false
}
