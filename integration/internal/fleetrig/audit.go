package fleetrig

import (
	"context"
	"time"
)

// audit reads the slow and cold rows after a Sync, and leaves them cached for the next audit.
func (p *process) audit(ctx context.Context) *Audit {
	for ctx.Err() == nil && !p.readSlow(ctx) {
		time.Sleep(reportEvery)
	}
	var audit Audit
	for _, id := range keys(firstCold, 2*coldRows) {
		loaded, sure := p.readCold(ctx, id)
		if !loaded {
			audit.Kept++
		} else if sure {
			audit.Loaded++
		}
		for loaded && ctx.Err() == nil {
			loaded, _ = p.readCold(ctx, id)
		}
	}
	return &audit
}

func (p *process) readSlow(ctx context.Context) bool {
	p.sync(ctx)
	p.awaitHits(ctx)
	ids, r := keys(firstSlow, slowRows), p.begin("counters", 0)
	found, err := p.counters.GetMany(ctx, ids)
	if err != nil {
		return p.finish(r, 0, err)
	}
	for _, r.Series = range ids {
		p.finish(r, found[r.Series], nil)
	}
	return true
}

// readCold is sure of its answer if hits were allowed all the while.
func (p *process) readCold(ctx context.Context, id int64) (loaded, sure bool) {
	until := p.awaitHits(ctx)
	misses := p.cold.Stats().Misses
	_, _ = p.cold.Get(ctx, id) // a failure counts as a miss too
	return p.cold.Stats().Misses > misses, Now() < until
}

// awaitHits returns a time up to which the feed cannot be the cause of a load.
func (p *process) awaitHits(ctx context.Context) (until instant) {
	for {
		asked := Now()
		if stats := p.client.Stats(); stats.Live && stats.Staleness < p.MaxStaleness/2 || !p.sync(ctx) {
			return asked + p.MaxStaleness/2
		}
	}
}
