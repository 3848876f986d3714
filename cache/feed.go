package cache

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/fleet"
)

const (
	// openWait is how long Open waits for the feed to be live.
	openWait = 2 * time.Second
	// changesPerTurn bounds how long a large batch keeps misses waiting.
	changesPerTurn = 256
)

// follow starts the feed and its barriers.
func (c *Client) follow(ctx context.Context, dir string) error {
	if c.link != nil && dir != "" {
		if err := c.link.KeepIn(dir); err != nil {
			return fmt.Errorf("cache: Options.Engine.Dir: %w", err)
		}
		if c.tier != nil && c.link.Queued() > 0 {
			c.tier.Hold([]fleet.Invalidation{{}})() // for those that an earlier process left
		}
	}
	if catalog := c.feed.Catalog(); catalog != nil {
		c.setCatalog(catalog)
	}
	c.workers.Go(func() {
		err := c.feed.Run(c.lifetime, c.resumedFrom, sink{c})
		if c.lifetime.Err() == nil {
			c.abandonFeed(fmt.Errorf("cache: the feed has stopped for good: %w", err))
		}
	})
	c.workers.Go(c.runBarriers)

	brief, cancel := context.WithTimeout(ctx, openWait)
	defer cancel()
	err := c.Sync(brief)
	switch {
	case err == nil && c.tier != nil:
		return c.awaitTier(ctx)
	case err == nil:
	case ctx.Err() != nil || brief.Err() == nil:
		return err
	default:
		c.log.Warn("freshet: the feed is not live yet; every Get loads until it is", "error", err)
	}
	return nil
}

// sink keeps Apply and Take out of the client's exported methods.
type sink struct {
	client *Client
}

func (s sink) Apply(_ context.Context, batch binlog.Batch) error {
	s.client.applyBatch(batch)
	s.client.noteApplied(batch.Position)
	return nil
}

func (c *Client) applyBatch(batch binlog.Batch) {
	if batch.Catalog != nil {
		c.setCatalog(batch.Catalog)
	}
	for changes := range slices.Chunk(batch.Changes, changesPerTurn) {
		c.apply(changes)
	}
}

func (c *Client) setCatalog(catalog *binlog.Catalog) {
	c.mu.Lock()
	defer c.unlock()
	c.tracker.SetCatalog(catalog)
	c.inside.catalog.Store(catalog)
	for _, m := range c.members {
		m.rebindLocked()
	}
	if c.mirror != nil {
		c.mirror.RebindLocked()
	}
}

func (c *Client) apply(changes []binlog.Change) {
	c.mu.Lock()
	defer c.unlock()
	c.changes += uint64(len(changes))
	for _, change := range changes {
		if cause, table := c.tracker.Apply(change); cause != "" {
			c.widenedLocked(cause, table)
		}
	}
	c.echoLocked(len(changes), func() {
		for _, change := range changes {
			c.tracker.Apply(change)
		}
	})
}
