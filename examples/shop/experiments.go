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
	hotProduct      = 1
	stampedeCallers = 1000
	floodCallers    = 50
	floodKeysEach   = 100
)

type priceChange struct {
	Name     string  `json:"name"`
	OldCents int64   `json:"old_cents"`
	NewCents int64   `json:"new_cents"`
	MS       float64 `json:"ms"` // from the commit to the first read of the new price
	Queries  int     `json:"queries"`
}

// changeRow calls neither Invalidate nor Sync after its write: only the feed
// can bring the new price.
func (d *demo) changeRow(ctx context.Context) (priceChange, error) {
	old, err := d.products.Get(ctx, hotProduct)
	if err != nil {
		return priceChange{}, err
	}
	// This adds 1.25, and wraps round at 51.00.
	if err := d.db.exec(ctx, "UPDATE shop_products SET price_cents = 100 + (price_cents + 25) % 5000 WHERE id = ?", hotProduct); err != nil {
		return priceChange{}, err
	}
	committed := time.Now()
	ctx, queries := withMeter(ctx)
	for {
		p, err := d.products.Get(ctx, hotProduct)
		if err != nil {
			return priceChange{}, err
		}
		waited := time.Since(committed)
		if p.PriceCents != old.PriceCents {
			n, _ := queries.read()
			return priceChange{p.Name, old.PriceCents, p.PriceCents, milliseconds(waited), n}, nil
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
	return d.rush(ctx, stampedeCallers, 1, func(int) int64 { return hotProduct })
}

// flood asks for ever new keys, against which cached absences would not help.
func (d *demo) flood(ctx context.Context) (rush, error) {
	// The guard takes a moment to build, at the start and after expireEverything.
	for began := time.Now(); !d.products.Stats().Guard.Trusted && time.Since(began) < 2*time.Second; {
		if err := sleep(ctx, 10*time.Millisecond); err != nil {
			return rush{}, err
		}
	}
	return d.rush(ctx, floodCallers, floodKeysEach, func(int) int64 { return 1<<40 + rand.Int64N(1<<40) })
}

type expiry struct {
	rush
	Dropped int `json:"dropped"`
	Limit   int `json:"limit"`
}

// expireEverything empties the caches, then asks for every product at once.
func (d *demo) expireEverything(ctx context.Context) (expiry, error) {
	e := expiry{Limit: maxLoads}
	for _, c := range d.client.Stats().Caches {
		e.Dropped += c.Entries
	}
	err := d.client.Invalidate(ctx, cache.Table("shop_products"), cache.Table("shop_customers"), cache.Table("shop_orders"))
	if err != nil {
		return e, err
	}
	e.rush, err = d.rush(ctx, seededProducts, 1, func(caller int) int64 { return int64(caller) + 1 })
	return e, err
}

// A rush is what came of many callers asking for products at once.
type rush struct {
	Requests    int     `json:"requests"`
	Misses      uint64  `json:"misses"`
	RuledOut    uint64  `json:"ruled_out"`
	Refused     int64   `json:"refused"`
	Queries     int     `json:"queries"`
	PeakQueries int     `json:"peak_queries"`
	MS          float64 `json:"ms"`
}

func (d *demo) rush(ctx context.Context, callers, readsEach int, id func(caller int) int64) (rush, error) {
	ctx, queries := withMeter(ctx)
	group, ctx := errgroup.WithContext(ctx)
	start := make(chan struct{})
	var refused atomic.Int64
	for caller := range callers {
		group.Go(func() error {
			<-start
			for range readsEach {
				switch _, err := d.products.Get(ctx, id(caller)); {
				case errors.Is(err, cache.ErrOverloaded):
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

	r := rush{Requests: callers * readsEach, Refused: refused.Load(), MS: milliseconds(time.Since(began))}
	after := d.products.Stats() // which also counts any request from outside
	r.Misses, r.RuledOut = after.Misses-before.Misses, after.RuledOut-before.RuledOut
	r.Queries, r.PeakQueries = queries.read()
	return r, err
}
