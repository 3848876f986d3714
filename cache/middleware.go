package cache

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache/internal/host"
)

// An Explanation says what pgxcache or sqlcache does with a statement.
type Explanation struct {
	Cached bool
	// Reason says why it is not cached. Its wording may change.
	Reason string
	// Reads are what a cached result depends on.
	Reads []TableRead
}

// A TableRead is one use of a table by a statement.
type TableRead struct {
	// Table has its schema, as in "public.users".
	Table string
	// Columns are those that the statement pins to values. Only a change to a row
	// with those values drops the result. Without any, every change to Table does.
	Columns []string
}

type hostPort = host.Port

// inside is the client as the query middleware sees it.
type inside struct {
	client   *Client
	catalog  atomic.Pointer[binlog.Catalog]
	lastSync atomic.Int64
	unnamed  atomic.Int64
	lenders  sync.Map // has as keys the *policy.Permit of each user's loader that is running
}

func (in *inside) HasLog() bool                   { return in.client.hasLog }
func (in *inside) Catalog() *binlog.Catalog       { return in.catalog.Load() }
func (in *inside) MaxStaleness() time.Duration    { return in.client.barrier.maxStaleness }
func (in *inside) Now() time.Duration             { return time.Since(in.client.barrier.origin) + 1 }
func (in *inside) LastSync() time.Duration        { return time.Duration(in.lastSync.Load()) }
func (in *inside) Sync(ctx context.Context) error { return in.client.sync(ctx) }

func (in *inside) noteSync() {
	for now, last := int64(in.Now()), in.lastSync.Load(); last < now && !in.lastSync.CompareAndSwap(last, now); {
		last = in.lastSync.Load()
	}
}

func (in *inside) Go(work func(context.Context)) bool {
	c := in.client
	c.mu.Lock()
	defer c.unlock()
	if !c.closed {
		c.workers.Go(func() { work(c.lifetime) })
	}
	return !c.closed
}

func (in *inside) Warn(message string) {
	in.client.mu.Lock()
	defer in.client.unlock()
	in.client.warnLocked(message)
}

func (in *inside) InLoader(ctx context.Context) bool { return enclosingLoad(ctx) != nil }

func (in *inside) LoseTrack(ctx context.Context) {
	if l := enclosingLoad(ctx); l != nil {
		l.loseTrack()
		in.Warn("a loader's value is not stored, since what one of its queries depends on could not be worked out; Explain says why")
	}
}

func (in *inside) NewResults(name string, timeout time.Duration, load func(context.Context) (host.Result, error)) (host.Results, error) {
	if name == "" {
		name = "queries"
		if n := in.unnamed.Add(1); n > 1 {
			name = fmt.Sprint(name, "-", n)
		}
	}
	c, err := prepare(in.client, Config[string, host.Result]{
		Name: name, Version: name, MemoryOnly: true, SkipAudit: true, LoadTimeout: timeout, AbsentTTL: -1, RefreshAhead: -1,
		Cost: func(r host.Result) int64 { return r.Bytes },
		Load: func(ctx context.Context, _ string) (host.Result, error) {
			result, err := load(ctx)
			if l := findLoad(ctx); l != nil && err == nil && result.TTL == 0 {
				l.loseTrack()
			}
			return result, err
		},
	})
	if err == nil {
		c.unlisted, c.ttlOfValue = true, func(r host.Result) time.Duration { return r.TTL }
		err = c.join()
	}
	if err != nil {
		return nil, fmt.Errorf("cache %q: %w", name, err)
	}
	return results{c}, nil
}

type results struct {
	*Cache[string, host.Result]
}

// Hit leaves a read inside a loader to Get, which hands on its dependencies.
func (r results) Hit(ctx context.Context, key string) (host.Result, bool) {
	if enclosingLoad(ctx) != nil {
		return host.Result{}, false
	}
	return r.values.Get(key)
}
