package pgxcache

import (
	"context"
	"time"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// Options configure a [Pool]. The zero value is ready for use.
type Options struct {
	// Name is that of the results' cache in the client's statistics, and must be
	// unique there. The default is "queries", then "queries-2" and so on.
	Name string
	// TTL is how long a result is kept if nothing changes it. The default is 10 minutes.
	TTL time.Duration
	// MarkedOnly caches only the reads whose context comes from [Mark] or [WithTTL].
	MarkedOnly bool
	// MaxResultBytes is the size of the largest result that is cached. The default is 1 MiB.
	MaxResultBytes int
	// MaxStatements bounds the table of analysed statements. The default is 4096.
	MaxStatements int
	// WriteWait is the longest that a write waits for the feed to report it. After
	// that it returns all the same, and earlier results are set aside until the feed
	// has caught up. The default is 250 ms. If it is negative, writes never wait.
	WriteWait time.Duration
	// HooksKeepSession promises that the pool's PrepareConn or BeforeAcquire hook
	// changes no session state, such as the role or the search path. A hit runs no
	// hook, so without this promise [New] refuses a pool that has one.
	HooksKeepSession bool
}

func (o Options) common() query.Options {
	return query.Options{
		Name: o.Name, TTL: o.TTL, MarkedOnly: o.MarkedOnly,
		MaxResultBytes: o.MaxResultBytes, MaxStatements: o.MaxStatements, WriteWait: o.WriteWait,
	}
}

// Skip returns a context whose reads go to the database.
func Skip(ctx context.Context) context.Context { return query.Skip(ctx) }

// Mark returns a context whose reads are cached where that is safe, also under
// [Options.MarkedOnly]. Of Skip, Mark and WithTTL, the innermost holds.
func Mark(ctx context.Context) context.Context { return query.Mark(ctx) }

// WithTTL is [Mark] with a TTL of its own, or [Skip] if that is not positive.
func WithTTL(ctx context.Context, ttl time.Duration) context.Context { return query.WithTTL(ctx, ttl) }
