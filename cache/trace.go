package cache

import (
	"cmp"
	"context"
)

// A Tracer sees every call of a loader, and no hit.
type Tracer interface {
	// TraceLoad is called just before the loader, on its goroutine. The loader gets
	// the context that it returns. Unless end is nil, it is called when the loader
	// has returned or panicked, with an error unless that found a value or an absence.
	TraceLoad(ctx context.Context, load LoadInfo) (_ context.Context, end func(error))
}

// LoadInfo describes a call of Config.Load or Config.LoadMany.
type LoadInfo struct {
	Cache string // Config.Name
	Keys  int    // how many it is for
	// Background is set unless a Get started it. Audit is set too if the auditor did.
	Background, Audit bool
}

// trace calls a loader within the client's tracer.
func (l *load) trace(ctx context.Context, info LoadInfo, loader func(context.Context) error, done func(error)) {
	var end func(error)
	protect(func() error {
		if tracer := l.client.tracer; tracer != nil {
			var traced context.Context
			traced, end = tracer.TraceLoad(ctx, info)
			// A tracer that made its context from scratch would silence DependOn.
			ctx = context.WithValue(cmp.Or(traced, ctx), loadKey{}, l)
		}
		return loader(ctx)
	}, func(err error) {
		if end == nil {
			done(err)
			return
		}
		protect(func() error {
			end(err)
			return err
		}, done)
	})
}
