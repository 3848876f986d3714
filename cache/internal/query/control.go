package query

import (
	"context"
	"time"
)

// A control is what a context says of the reads that are made with it. The innermost holds.
type control struct {
	skip bool
	ttl  time.Duration // zero for the handle's
}

type controlKey struct{}

// Skip returns a context whose reads go to the database.
func Skip(ctx context.Context) context.Context {
	return context.WithValue(ctx, controlKey{}, &control{skip: true})
}

// Mark returns a context whose reads are cached where that is safe, also under Options.MarkedOnly.
func Mark(ctx context.Context) context.Context {
	return context.WithValue(ctx, controlKey{}, &control{})
}

// WithTTL is Mark with a TTL of its own, or Skip if that is not positive.
func WithTTL(ctx context.Context, ttl time.Duration) context.Context {
	return context.WithValue(ctx, controlKey{}, &control{skip: ttl <= 0, ttl: ttl})
}

// ttlOf returns the TTL for a read, or why it has none.
func (o *Options) ttlOf(ctx context.Context) (ttl time.Duration, reason string) {
	switch c, ok := ctx.Value(controlKey{}).(*control); {
	case !ok && o.MarkedOnly:
		return 0, "Options.MarkedOnly is set, and the context is not marked"
	case ok && c.skip:
		return 0, "the context says to skip the cache"
	case ok && c.ttl > 0:
		return c.ttl, ""
	default:
		return o.TTL, ""
	}
}
