package main

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/freshet-cache/freshet/cache"
)

const (
	changedProduct = 1 // the best seller, whose price the page shows
	// The page must not show this one, or its own request could load it ahead of the crowd.
	hotProduct = 500
)

type priceChange struct {
	Name     string  `json:"name"`
	OldCents int64   `json:"old_cents"`
	NewCents int64   `json:"new_cents"`
	MS       float64 `json:"ms"` // from the commit to the first read of the new price
}

// changeRow calls neither Invalidate nor Sync after its write: only the feed
// can bring the new price.
func (d *demo) changeRow(ctx context.Context) (priceChange, error) {
	old, err := d.products.Get(ctx, changedProduct)
	if err != nil {
		return priceChange{}, err
	}
	// This adds 1.25, and wraps round at 51.00.
	if err := d.db.exec(ctx, "UPDATE shop_products SET price_cents = 100 + (price_cents + 25) % 5000 WHERE id = ?", changedProduct); err != nil {
		return priceChange{}, err
	}
	committed := time.Now()
	for {
		p, err := d.products.Get(ctx, changedProduct)
		if err != nil {
			return priceChange{}, err
		}
		waited := time.Since(committed)
		if p.PriceCents != old.PriceCents {
			return priceChange{p.Name, old.PriceCents, p.PriceCents, milliseconds(waited)}, nil
		}
		if err := sleep(ctx, 100*time.Microsecond+waited/10); err != nil {
			return priceChange{}, err
		}
	}
}

func (d *demo) stampede(ctx context.Context) (rush, error) {
	if err := d.products.Invalidate(ctx, hotProduct); err != nil {
		return rush{}, err
	}
	// At its real speed the query would be over before the second caller came.
	return d.rush(ctx, crowd{callers: 1000, readsEach: 1, queryDelay: 100 * time.Millisecond, id: func(int) int64 { return hotProduct }})
}

// flood asks for ever new keys, against which cached absences would not help.
func (d *demo) flood(ctx context.Context) (rush, error) {
	// The guard takes a moment to build, at the start and after expireEverything.
	for began := time.Now(); !d.products.Stats().Guard.Trusted && time.Since(began) < requestTimeout/2; {
		if err := sleep(ctx, 10*time.Millisecond); err != nil {
			return rush{}, err
		}
	}
	return d.rush(ctx, crowd{callers: 50, readsEach: 100, id: func(int) int64 { return 1<<40 + rand.Int64N(1<<40) }})
}

type expiry struct {
	rush
	Dropped int `json:"dropped"`
	Limit   int `json:"limit"`
}

// expireEverything empties the caches, then asks for many products at once.
func (d *demo) expireEverything(ctx context.Context) (expiry, error) {
	e := expiry{Limit: maxLoads}
	for _, c := range d.client.Stats().Caches {
		e.Dropped += c.Entries
	}
	err := d.client.Invalidate(ctx, cache.Table("shop_products"), cache.Table("shop_customers"), cache.Table("shop_orders"))
	if err != nil {
		return e, err
	}
	e.rush, err = d.rush(ctx, crowd{callers: 250, readsEach: 1, id: func(caller int) int64 { return int64(caller) + 1 }})
	return e, err
}

// A crowd is many callers that ask for products at once.
type crowd struct {
	callers, readsEach int
	id                 func(caller int) int64
	queryDelay         time.Duration
}

// A rush is what came of a crowd.
type rush struct {
	Requests    int     `json:"requests"`
	Misses      uint64  `json:"misses"`
	RuledOut    uint64  `json:"ruled_out"`
	Refused     int64   `json:"refused"` // or out of time
	Queries     int     `json:"queries"`
	PeakQueries int     `json:"peak_queries"`
	MS          float64 `json:"ms"`
}

func (d *demo) rush(ctx context.Context, c crowd) (rush, error) {
	ctx, queries := withMeter(ctx, c.queryDelay)
	group, ctx := errgroup.WithContext(ctx)
	start := make(chan struct{})
	var refused atomic.Int64
	for caller := range c.callers {
		group.Go(func() error {
			<-start
			for range c.readsEach {
				switch _, err := d.products.Get(ctx, c.id(caller)); {
				case errors.Is(err, cache.ErrOverloaded), errors.Is(err, context.DeadlineExceeded):
					refused.Add(1)
				case err != nil && !errors.Is(err, cache.ErrNotFound):
					return err
				}
			}
			return nil
		})
	}
	before, began := d.products.Stats(), time.Now()
	close(start)
	err := group.Wait()

	r := rush{Requests: c.callers * c.readsEach, Refused: refused.Load(), MS: milliseconds(time.Since(began))}
	after := d.products.Stats() // which also counts any request from outside
	r.Misses, r.RuledOut = after.Misses-before.Misses, after.RuledOut-before.RuledOut
	r.Queries, r.PeakQueries = queries.read()
	return r, err
}
