package cache

import "context"

// A Tracer sees every call of a loader, and no hit.
type Tracer interface {
	// TraceLoad is called just before the loader, on its goroutine. The loader gets
	// the values of the context that it returns, but keeps its own deadline. Unless
	// end is nil, it is called when the loader has returned or panicked, with an
	// error unless that found a value or an absence.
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
			if traced, end = tracer.TraceLoad(ctx, info); traced != nil {
				ctx = tracedContext{Context: ctx, traced: context.WithoutCancel(traced)}
			}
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

// A tracedContext is a load's context with a tracer's values on top. The tracer
// may have made its own from scratch, which must not cost the loader its timeout,
// its dependencies or its caller's values.
type tracedContext struct {
	context.Context
	traced context.Context
}

func (c tracedContext) Value(key any) any {
	if _, isLoad := key.(loadKey); !isLoad {
		if value := c.traced.Value(key); value != nil {
			return value
		}
	}
	return c.Context.Value(key)
}
