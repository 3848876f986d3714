package cache

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/policy"
)

const defaultMaxStaleness = 5 * time.Second

// Options configure a [Client]. The zero value is a cache of 256 MiB without a feed.
type Options struct {
	// Feed keeps entries fresh. Without one, only TTLs and Invalidate do. Once
	// Open has succeeded the client owns the feed, and Close closes it.
	Feed binlog.Feed
	// Engine holds the memory limit, which all the client's caches share. With its
	// Dir and a feed that can resume, entries outlast a restart or a crash.
	Engine engine.Options
	// MaxStaleness is how far a hit may be behind the database. While the client
	// cannot prove that the feed is closer than that, every Get loads. The
	// default is 5 seconds.
	MaxStaleness time.Duration
	// Shared, if set, is asked before a loader, and gets what that loads. It needs
	// a Feed from package relay. Once Open has succeeded, the last client to close
	// also disconnects it.
	Shared SharedTier

	// Limits bound the loads of all the client's caches together. One call of
	// LoadMany or Keys counts as one load.
	Limits policy.LimiterOptions
	// Breaker stops loads while they keep failing. Absent rows, cancellations and
	// panics do not count as failures.
	Breaker policy.BreakerOptions
	// SecondDelete, if set, repeats every invalidation after this delay. It is a
	// best effort for loaders that read a replica whose own log is not followed:
	// choose a delay longer than the replica's lag.
	SecondDelete time.Duration

	// AuditEvery, if set, turns on the auditor. Once in this time it loads one entry
	// that is in use again, and compares. An entry that differs and that no change
	// explains is counted, logged with its key, and invalidated.
	AuditEvery time.Duration
	// Tracer, if set, is called around each load.
	Tracer Tracer
	// Logger gets warnings, which hold no values, and no keys but the auditor's.
	// The default is slog.Default().
	Logger *slog.Logger
}

func (o Options) validate() error {
	switch {
	case o.MaxStaleness != 0 && o.MaxStaleness < time.Millisecond:
		return fmt.Errorf("cache: Options.MaxStaleness is %v; use at least 1ms, or 0 for %v", o.MaxStaleness, defaultMaxStaleness)
	case o.AuditEvery != 0 && o.AuditEvery < time.Millisecond:
		return fmt.Errorf("cache: Options.AuditEvery is %v; use at least 1ms, or 0 for no audits", o.AuditEvery)
	case o.SecondDelete < 0:
		return fmt.Errorf("cache: Options.SecondDelete is %v; it cannot be negative", o.SecondDelete)
	}
	return o.checkShared()
}
