package cache

import (
	"slices"
	"time"

	"golang.org/x/time/rate"
)

const (
	// maxSuspects is the most differences that wait for a verdict. While so many do, no audit begins.
	maxSuspects = 32
	// auditGrace covers the second delete of a feed that cannot tell when a commit is visible.
	auditGrace = 2 * time.Second
	// Mismatches past this burst, and then one a second, are counted but not logged.
	mismatchLogBurst = 20
)

// An auditor takes the client's caches in turn, and has each audit one entry.
type auditor struct {
	// grace is how long an invalidation may follow its commit, apart from the feed's lag.
	grace    time.Duration
	suspects chan struct{} // holds a token for each
	logs     *rate.Limiter
}

func (c *Client) startAuditor(opts Options) {
	if opts.AuditEvery == 0 {
		return
	}
	a := &auditor{grace: auditGrace, suspects: make(chan struct{}, maxSuspects), logs: rate.NewLimiter(1, mismatchLogBurst)}
	if !c.hasLog {
		a.grace = c.barrier.maxStaleness // for the writer to call Invalidate
	}
	a.grace += opts.SecondDelete
	c.loaders.Go(func() {
		for next := 0; c.sleep(opts.AuditEvery); {
			if c.isLive() && len(a.suspects) < maxSuspects {
				next = c.auditOne(a, next)
			}
		}
	})
}

// auditOne begins with the member at first, and returns where to begin next time.
func (c *Client) auditOne(a *auditor, first int) (next int) {
	c.mu.Lock()
	members := slices.Clone(c.members)
	c.unlock()
	for i := range members {
		if at := (first + i) % len(members); members[at].audit(a) {
			return at + 1
		}
	}
	return first
}
