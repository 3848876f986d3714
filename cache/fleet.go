package cache

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache/internal/keyform"
	"github.com/freshet-cache/freshet/cache/internal/track"
	"github.com/freshet-cache/freshet/internal/fleet"
)

// spread carries out orders here, and then passes them on to the other services.
func (c *Client) spread(ctx context.Context, orders []order) error {
	invalidations := make([]fleet.Invalidation, len(orders))
	for i, o := range orders {
		invalidations[i] = o.remote
	}
	if c.tier != nil {
		// First, or a Get could take from the tier what has just been dropped here.
		published := c.tier.Hold(invalidations)
		defer published()
	}
	if err := c.dropHere(orders); err != nil {
		return err
	}
	queued, err := c.link.Publish(ctx, invalidations)
	for report := deliveryReportIn(ctx); queued && report != nil; report = report.parent {
		report.queued.Store(true)
	}
	if err != nil {
		return fmt.Errorf("cache: invalidate: %w", err)
	}
	return nil
}

// Take applies one step of the stream.
func (s sink) Take(step fleet.Step) {
	c := s.client
	if c.tier != nil {
		// First, so that a fetch either sees the step or has its lease broken by it.
		c.tellTier(step)
		defer c.arriveAt(step.Place)
	}
	c.applyBatch(step.Batch)
	if !step.Own {
		for _, inv := range step.Invalidations {
			if c.invalidate(func() { c.obeyLocked(inv) }) != nil {
				return // the client is closed, and must not save a position past this step
			}
		}
	}
	c.noteApplied(step.Position)
}

// obeyLocked carries out another service's invalidation.
func (c *Client) obeyLocked(inv fleet.Invalidation) {
	switch {
	case inv.Table != "":
		c.tracker.Invalidate(track.Rows{Table: inv.Table, Columns: inv.Columns, Args: inv.Args})
	case inv.Cache != "":
		for _, m := range c.members {
			m.obeyLocked(inv)
		}
		if c.mirror != nil {
			c.mirror.ObeyLocked(inv)
		}
	default:
		c.tracker.Apply(binlog.Change{Op: binlog.OpAll})
		c.widenedLocked(binlog.CauseInvalidate, "")
	}
}

// obeyLocked drops all entries for a key that it cannot read: another version of
// the service may have another type of key.
func (c *Cache[K, V]) obeyLocked(inv fleet.Invalidation) {
	if inv.Cache != c.fleetName || c.private.Shape == nil {
		return
	}
	if key, ok := keyform.Parse[K](inv.Key); ok {
		c.dropPrivateLocked(key)
		return
	}
	c.client.tracker.DropPrivate(c.private)
	c.client.widenedLocked(binlog.CauseInvalidate, c.config.Name)
}

// misreads reports whether obeyLocked drops all the cache's entries for inv.
func (c *Cache[K, V]) misreads(inv fleet.Invalidation) bool {
	if inv.Cache != c.fleetName || len(c.config.Columns) > 0 {
		return false
	}
	_, ok := keyform.Parse[K](inv.Key)
	return !ok
}

// A DeliveryReport tells whether invalidations have reached the stream that the
// other services read. It is safe for concurrent use.
type DeliveryReport struct {
	parent *DeliveryReport
	queued atomic.Bool
}

type deliveryReportKey struct{}

// WithDeliveryReport returns a context, and the report on every Invalidate and
// Write that is made with it.
func WithDeliveryReport(ctx context.Context) (context.Context, *DeliveryReport) {
	report := &DeliveryReport{parent: deliveryReportIn(ctx)}
	return context.WithValue(ctx, deliveryReportKey{}, report), report
}

func deliveryReportIn(ctx context.Context) *DeliveryReport {
	report, _ := ctx.Value(deliveryReportKey{}).(*DeliveryReport)
	return report
}

// Queued reports whether an invalidation had to be queued for a retry. If not,
// the stream holds them all, and another service's Sync covers them.
func (r *DeliveryReport) Queued() bool { return r.queued.Load() }
