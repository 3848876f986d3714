package tier

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/internal/redisconn"
)

// deadlines lets requests that begin at about the same time share a context.
// That spares each hit a timer.
type deadlines struct {
	timeout time.Duration
	latest  atomic.Pointer[deadline]
}

type deadline struct {
	context.Context
	at     time.Time
	cancel context.CancelFunc // never called: the context ends by itself
}

// within returns a context that ends with ctx, or after seven eighths of the timeout to all of it.
func (d *deadlines) within(ctx context.Context) (context.Context, context.CancelFunc) {
	if _, timed := ctx.Deadline(); !timed && ctx.Done() != nil {
		return context.WithTimeout(redisconn.Interruptible(ctx), d.timeout)
	}
	now, latest := time.Now(), d.latest.Load()
	if latest == nil || latest.at.Sub(now) < d.timeout-d.timeout/8 {
		latest = &deadline{at: now.Add(d.timeout)}
		latest.Context, latest.cancel = context.WithDeadline(context.Background(), latest.at)
		d.latest.Store(latest)
	}
	if at, ok := ctx.Deadline(); ok && at.Before(latest.at) {
		return ctx, func() {}
	}
	return latest.Context, func() {}
}
