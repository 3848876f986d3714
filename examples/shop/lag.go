package main

import (
	"context"
	"sync"
	"time"

	"github.com/freshet-cache/freshet/cache"
)

const probeRest = 500 * time.Millisecond

// A lagProbe times Sync: how long the feed takes to apply all that has been
// committed. ClientStats.Staleness is only a bound, which climbs to a second
// between the client's own barriers however quick the feed is.
type lagProbe struct {
	wanted chan struct{} // holds one request for a probe

	mu    sync.Mutex // guards the rest
	began time.Time  // zero between probes
	last  time.Duration
}

// read returns the last lag, or the wait so far if that is longer, and asks for
// another probe. So a shop that nobody watches makes none.
func (p *lagProbe) read() time.Duration {
	select {
	case p.wanted <- struct{}{}:
	default:
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.began.IsZero() {
		return p.last
	}
	return max(p.last, time.Since(p.began))
}

func (p *lagProbe) run(ctx context.Context, client *cache.Client) {
	for {
		p.mu.Lock()
		p.began = time.Now()
		p.mu.Unlock()
		if client.Sync(ctx) != nil { // it waits through outages, so this is the shutdown
			return
		}
		p.mu.Lock()
		p.last, p.began = time.Since(p.began), time.Time{}
		p.mu.Unlock()

		if sleep(ctx, probeRest) != nil {
			return
		}
		select {
		case <-p.wanted:
		case <-ctx.Done():
			return
		}
	}
}
