package soak

import (
	"context"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
)

const readsPerRound = 10

func (p *process) keepReading(ctx context.Context, reader uint64) {
	random := rand.New(rand.NewPCG(p.Seed, reader))
	fleetrig.Repeat(ctx, p.ReadEvery, func() { p.readSome(ctx, random, false) })
}

// keepSyncing reads at once after each Sync, when one that returned early would show.
func (p *process) keepSyncing(ctx context.Context) {
	random := rand.New(rand.NewPCG(p.Seed, readers))
	fleetrig.Repeat(ctx, p.SyncEvery, func() {
		if random.IntN(10) == 0 {
			// It changes no answer, but takes the paths through the outbox, the tier and the disk.
			if err := p.client.Invalidate(ctx, cache.Rows("items", "id", p.Terrain.toRead(random)*groupSize)); err != nil && ctx.Err() == nil {
				panic(err)
			}
		}
		if p.sync(ctx) {
			p.readSome(ctx, random, true)
		}
	})
}

func (p *process) readSome(ctx context.Context, random *rand.Rand, afterSync bool) {
	for i := range readsPerRound {
		v, group := p.views[random.IntN(len(p.views))], p.Terrain.toRead(random)
		if afterSync && i < readsPerRound/2 {
			group = p.Terrain.hot(random)
		}
		p.read(ctx, v, group*v.span.keysPerGroup()+random.Int64N(v.span.keysPerGroup()), afterSync)
	}
}

// sweep reads every key of every view after a Sync.
func (p *process) sweep(ctx context.Context) {
	p.sync(ctx)
	var sweepers sync.WaitGroup
	for _, v := range p.views {
		sweepers.Go(func() {
			for key := range p.Terrain.Groups * v.span.keysPerGroup() {
				for ctx.Err() == nil && !p.read(ctx, v, key, false) {
					p.sync(ctx)
				}
				p.swept.Add(1)
			}
		})
	}
	sweepers.Wait()
	p.report()
	runtime.GC() // so that the next report has the heap with every cache full
	p.mu.Lock()
	defer p.mu.Unlock()
	p.sweeps++
}

// sync returns false only if ctx has ended.
func (p *process) sync(ctx context.Context) bool {
	return fleetrig.Sync(ctx, p.client, &p.synced)
}

// read notes an answer, and reports whether there was one.
func (p *process) read(ctx context.Context, v view, key int64, afterSync bool) bool {
	items, shelf := v.span.covers(key)
	before := v.stats()
	r := read{Cache: v.name, AfterSync: afterSync, Synced: instant(p.synced.Load())}
	for _, item := range items {
		r.Seen = append(r.Seen, sighting{Item: item, Shelf: shelf, Version: absent, Applied: p.witness.applied[item].Load()})
	}
	r.Began = fleetrig.Now()
	rows, err := v.get(ctx, key)
	r.Ended = fleetrig.Now()
	// Another reader's miss can pass for this one's, which only lowers the count of hits.
	after := v.stats()
	r.Hit = after.Misses == before.Misses && after.SharedHits == before.SharedHits && after.Hits+after.RuledOut > before.Hits+before.RuledOut

	p.mu.Lock()
	defer p.mu.Unlock()
	if err != nil {
		p.failures++
		return false
	}
	for _, found := range rows {
		i := slices.Index(items, found.ID)
		if i < 0 || found.Shelf != shelfOf(found.ID, found.Version) {
			panic(v.name + " returned a row that was not asked for, or never written")
		}
		r.Seen[i].Version = found.Version
	}
	p.reads = append(p.reads, r)
	return true
}
