package cache

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/freshet-cache/freshet/cache/internal/keyform"
	"github.com/freshet-cache/freshet/cache/internal/track"
	"github.com/freshet-cache/freshet/internal/fleet"
)

// Invalidate drops the entries for keys, and every entry that depends on their
// rows or on all of their table. Call it after the commit. Loads that are under
// way will not be stored, and no later Get takes their results. It takes effect
// even if ctx has ended.
//
// Entries that know the same rows by other columns stay, unless a feed drops them.
//
// Where entries are saved, it waits until the disk knows, so that no crash undoes it.
//
// With a feed from package relay it then tells the other services, and waits up
// to a second for the stream. If that fails, the invalidation is queued and
// retried, which is no error; [WithDeliveryReport] tells when it happened.
func (c *Cache[K, V]) Invalidate(ctx context.Context, keys ...K) error {
	if c.client.lifetime.Err() != nil {
		return ErrClosed
	}
	orders := make([]order, len(keys))
	for i, key := range keys {
		orders[i] = c.orderFor(key)
	}
	return c.client.carryOut(ctx, orders)
}

// An order is one invalidation, for this process and for the others.
type order struct {
	step   func() // to run under the client's lock
	remote fleet.Invalidation
}

// orderFor calls the key's own methods, which must not run under the client's lock.
func (c *Cache[K, V]) orderFor(key K) order {
	if len(c.config.Columns) > 0 {
		return c.client.orderFor(track.Rows{Table: c.config.Table, Columns: c.config.Columns, Args: c.codec.Split(key)})
	}
	o := order{step: func() { c.dropPrivateLocked(key) }}
	if c.client.link != nil {
		o.remote = fleet.Invalidation{Cache: c.fleetName, Key: keyform.Spell(key)}
	}
	return o
}

func (c *Client) orderFor(rows track.Rows) order {
	return order{
		step:   func() { c.tracker.Invalidate(rows) },
		remote: fleet.Invalidation{Table: rows.Table, Columns: rows.Columns, Args: rows.Args},
	}
}

// Write runs a change to the database and then invalidates keys. It does so
// whatever the outcome, since a commit that reports an error or is cancelled
// may still have happened. It returns the error of write as it is.
func (c *Cache[K, V]) Write(ctx context.Context, write func(ctx context.Context) error, keys ...K) error {
	if write == nil {
		return c.fail(errors.New("the function given to Write is nil"))
	}
	if c.client.lifetime.Err() != nil {
		return ErrClosed
	}
	// An error from here would make a write that succeeded look like one to repeat.
	defer func() {
		if err := c.Invalidate(context.WithoutCancel(ctx), keys...); err != nil && (c.client.link != nil || c.client.mirror != nil) {
			c.client.log.ErrorContext(ctx, "freshet: the other services, or this one after a restart, may not know of a write", "cache", c.config.Name, "error", err)
		}
	}()
	return write(ctx)
}

// Invalidate is [Cache.Invalidate] for rows that are named as dependencies.
// [Table] drops all that depends on any part of a table. Without dependencies it drops nothing.
func (c *Client) Invalidate(ctx context.Context, dependencies ...Dependency) error {
	if c.lifetime.Err() != nil {
		return ErrClosed
	}
	var problems []error
	var orders []order
	for _, d := range dependencies {
		// To the other services, the empty name would mean every table.
		if problems = append(problems, c.check(d)); d.rows.Table != "" {
			orders = append(orders, c.orderFor(d.rows))
		}
	}
	return errors.Join(append(problems, c.carryOut(ctx, orders))...)
}

// check reports a misspelt name, which would otherwise drop nothing without a sign.
func (c *Client) check(d Dependency) error {
	c.mu.Lock()
	defer c.unlock()
	if err := c.tracker.Check(d.rows.Table, d.rows.Columns); c.tracker.Ready() && err != nil {
		return fmt.Errorf("cache: invalidate: %w", err)
	}
	return nil
}

func (c *Client) carryOut(ctx context.Context, orders []order) error {
	if c.link != nil && len(orders) > 0 {
		return cmp.Or(c.spread(ctx, orders), c.commitInvalidations())
	}
	return cmp.Or(c.dropHere(orders), c.commitInvalidations())
}

func (c *Client) dropHere(orders []order) error {
	for _, o := range orders {
		if err := c.invalidate(o.step); err != nil {
			return err
		}
	}
	return nil
}

func (c *Client) invalidate(step func()) error {
	c.mu.Lock()
	defer c.unlock()
	if c.closed {
		return ErrClosed
	}
	step()
	c.echoLocked(1, step)
	return nil
}

// dropPrivateLocked invalidates a key that stands for no columns.
func (c *Cache[K, V]) dropPrivateLocked(key K) {
	if own := c.rowOf(key); own.binding != nil {
		c.client.tracker.DropRow(own.target)
		c.dropLocked(key)
	} else {
		c.client.tracker.Advance()
	}
}

// dropLocked drops the entry of a key whose row or dependency has changed.
func (c *Cache[K, V]) dropLocked(key K) {
	hadValue, valueRead := c.values.Drop(key)
	hadAbsence, absenceRead := c.absences.Drop(key)
	if hadValue || hadAbsence {
		c.counts.invalidations.Add(1)
		c.reloadLocked(key, valueRead || absenceRead)
	}
}
