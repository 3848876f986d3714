// Package host is what a client lends to the query middleware and to promstats, without
// adding to what package cache exports. A client embeds a Port under an unexported name.
package host

import (
	"context"
	"errors"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache/internal/latency"
)

// A Client is a cache.Client from the inside.
type Client interface {
	// HasLog reports whether its feed follows a database.
	HasLog() bool
	// Catalog is nil until the feed has sent one. The pointer changes with DDL on a watched table.
	Catalog() *binlog.Catalog
	MaxStaleness() time.Duration
	// Now reads the client's monotonic clock, and is never zero.
	Now() time.Duration
	// LastSync returns when the user last called Sync, by Now.
	LastSync() time.Duration
	// Sync is the client's, but does not move LastSync.
	Sync(ctx context.Context) error
	// Go starts work that ends with its context. It reports false if the client is closed.
	Go(work func(context.Context)) bool
	// Warn logs a message, though not more than once a minute.
	Warn(message string)
	// InLoader reports whether ctx is that of a loader which is still running.
	InLoader(ctx context.Context) bool
	// LoseTrack keeps that loader's value from being stored.
	LoseTrack(ctx context.Context)
	// LoadTimes returns how long each cache's loads took, by its name.
	LoadTimes() map[string]latency.Counts
	// NewResults adds a cache that stays in this process: out of the shared tier,
	// the disk and the listener's sight. It makes up a name if given none.
	NewResults(name string, timeout time.Duration, load func(context.Context) (Result, error)) (Results, error)
}

// A Result is what a load found, with its memory and its time to live before jitter.
type Result struct {
	Rows  any // of the handle's own type, which a client cannot know
	Bytes int64
	TTL   time.Duration // zero if it is not to be stored
}

// Results are a cache whose loader gets its task from the context.
type Results interface {
	// Hit does not keep key, and starts no load.
	Hit(ctx context.Context, key string) (Result, bool)
	Get(ctx context.Context, key string) (Result, error)
	// BorrowPlace lets one load that waits for its turn run in the place of a user's
	// loader, unless another of the cache's loads is running.
	BorrowPlace()
}

// ErrInnocent keeps a load's error that wraps it from the breaker.
var ErrInnocent = errors.New("no fault of the database's")

// A Port is embedded in a client.
type Port struct {
	client Client
}

func (p *Port) port() *Port { return p }

// Lend makes Of return client.
func Lend(p *Port, client Client) { p.client = client }

// Of returns the inside of a client.
func Of(client interface{ port() *Port }) Client { return client.port().client }
