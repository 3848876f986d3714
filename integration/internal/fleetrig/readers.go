package fleetrig

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/freshet-cache/freshet/cache"
)

// begin is called just before a Get.
func (p *process) begin(name string, series int64) read {
	return read{Cache: name, Series: series, Synced: instant(p.synced.Load()), Began: Now()}
}

// finish notes a read, and reports whether it had an answer.
func (p *process) finish(r read, version int64, err error) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err != nil && !errors.Is(err, cache.ErrNotFound) {
		p.failures++
		return false
	}
	r.Version = version
	p.reads = append(p.reads, r)
	return true
}

func (p *process) sync(ctx context.Context) bool { return Sync(ctx, p.client, &p.synced) }

// Sync calls client.Sync, and then raises synced to the time of the call. It returns
// false only if ctx has ended.
func Sync(ctx context.Context, client *cache.Client, synced *atomic.Int64) bool {
	began := int64(Now())
	if err := client.Sync(ctx); ctx.Err() != nil {
		return false
	} else if err != nil {
		panic(err) // Sync has to wait through every outage
	}
	for held := synced.Load(); held < began && !synced.CompareAndSwap(held, began); {
		held = synced.Load()
	}
	return true
}

func (p *process) keepReading(ctx context.Context) {
	Repeat(ctx, p.ReadEvery, func() { p.readHot(ctx) })
}

// keepSyncing reads at once after each Sync, when one that returned early would show.
func (p *process) keepSyncing(ctx context.Context) {
	Repeat(ctx, p.SyncEvery, func() {
		if p.sync(ctx) {
			p.readHot(ctx)
		}
	})
}

func (p *process) readHot(ctx context.Context) {
	for _, id := range keys(firstHot, hotRows) {
		r := p.begin("counters", id)
		n, err := p.counters.Get(ctx, id)
		p.finish(r, n, err)
	}
	for owner := range int64(owners) {
		r := p.begin("lists", ordersSeries)
		ids, err := p.lists.Get(ctx, owner)
		version := (owner + owners - 1) % owners // just before the owner's first
		if len(ids) > 0 {
			version = ids[0] + owners - 1
		}
		p.finish(r, version, err)
	}
	r := p.begin("newest", ordersSeries)
	if newest, err := p.newest.Get(ctx, 0); p.finish(r, newest, err) {
		p.readOrders(ctx, "orders", p.orders, newest)
		p.readOrders(ctx, "guarded", p.guarded, newest)
	}
}

// readOrders asks for the newest order, which it has mostly found absent before, and for the next.
func (p *process) readOrders(ctx context.Context, name string, orders *cache.Cache[int64, int64], newest int64) {
	const present = 1 << 62 // an order stays for good
	for _, id := range keys(max(newest, 1), 2) {
		r, version := p.begin(name, ordersSeries), int64(present)
		_, err := orders.Get(ctx, id)
		if err != nil {
			version = id - 1
		}
		p.finish(r, version, err)
	}
}
