package cache

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache/internal/host"
	"github.com/freshet-cache/freshet/cache/internal/latency"
	"github.com/freshet-cache/freshet/cache/internal/mirror"
	"github.com/freshet-cache/freshet/cache/internal/track"
	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/internal/fleet"
	"github.com/freshet-cache/freshet/internal/shared"
	"github.com/freshet-cache/freshet/policy"
)

// closeGrace is how long Close waits for loaders that ignore their context.
const closeGrace = time.Second

// A Client holds what the caches of one database share: memory, the feed and
// the limits on loads. It is safe for concurrent use.
type Client struct {
	hostPort
	inside inside

	feed    binlog.Feed
	link    fleet.Link  // nil unless the feed is the relay's
	hasLog  bool        // the feed follows a database, and so has a catalog
	tier    shared.Tier // nil without one
	store   *engine.Store
	mirror  *mirror.Mirror // nil unless entries are saved
	limiter *policy.Limiter
	breaker *policy.Breaker
	log     *slog.Logger
	tracer  Tracer // nil without one
	flights singleflight.Group
	barrier barrier
	// resumedFrom is the position that an earlier process saved, if any.
	resumedFrom binlog.Position
	// tierNotKept is set while the sidecar says that it has no Redis.
	tierNotKept atomic.Bool
	sharing     atomic.Int64 // loads whose results are on their way to the tier

	lifetime  context.Context // ends with the cause ErrClosed
	stop      context.CancelCauseFunc
	workers   sync.WaitGroup // goroutines that end with lifetime
	loaders   sync.WaitGroup // goroutines that run the user's code, and may not
	closeOnce sync.Once
	closeErr  error

	// mu makes each invalidation one step as far as loads can tell. A hit does not
	// take it. It guards the rest, and the fields of caches and loads that say so.
	mu        sync.Mutex
	closed    bool
	tracker   *track.Tracker
	members   []member
	lastLoad  uint64
	changes   uint64
	place     fleet.Place // in the relay's stream, up to which the tracker has applied all
	widenings map[binlog.Cause]uint64
	warnings  warnings
	echoes    echoes
}

// A member is a cache as its client sees it, without its types.
type member interface {
	name() string
	rebindLocked()
	obeyLocked(fleet.Invalidation)
	misreads(fleet.Invalidation) bool
	serveUntil(time.Time)
	disownIfLikeLocked(mirror.Description) bool
	audit(*auditor) bool
	loadTimes() latency.Counts
	Stats() Stats
}

// Open returns a client. With a feed it waits up to two seconds for that to be
// live; if it is not by then, the client loads every value until it is. The
// context bounds only this call. With Engine.Dir it first reads the entries that
// were saved there.
func Open(ctx context.Context, opts Options) (*Client, error) {
	if err := opts.validate(); err != nil {
		return nil, err
	}
	c := &Client{feed: opts.Feed, tracer: opts.Tracer, log: cmp.Or(opts.Logger, slog.Default()), widenings: make(map[binlog.Cause]uint64)}
	var err error
	if c.limiter, err = policy.NewLimiter(opts.Limits); err != nil {
		return nil, fmt.Errorf("cache: Options.Limits: %w", err)
	}
	if c.breaker, err = policy.NewBreaker(opts.Breaker); err != nil {
		return nil, fmt.Errorf("cache: Options.Breaker: %w", err)
	}
	opts.Engine.Logger = cmp.Or(opts.Engine.Logger, c.log)
	if c.store, err = engine.Open(opts.Engine); err != nil {
		return nil, fmt.Errorf("cache: Options.Engine: %w", err)
	}
	c.inside.client = c
	host.Lend(&c.hostPort, &c.inside)
	c.lifetime, c.stop = context.WithCancelCause(context.Background())
	c.link = fleet.LinkOf(c.feed)
	c.hasLog = c.feed != nil && (c.link == nil || c.link.HasLog())
	c.tracker = track.New(c.hasLog, c.widenedLocked)
	c.barrier.init(cmp.Or(opts.MaxStaleness, defaultMaxStaleness))
	c.startEchoes(opts.SecondDelete)
	if err = c.joinTier(opts.Shared); err == nil {
		err = c.openMirror(opts.Engine.Dir)
	}
	if err == nil && c.feed != nil {
		err = c.follow(ctx, opts.Engine.Dir)
	}
	if err != nil {
		return nil, errors.Join(err, c.shutDown(nil))
	}
	c.startAuditor(opts)
	return c, nil
}

// Engine returns the store in which the client keeps its entries. Maps that are
// added to it share its memory limit. The client closes it.
func (c *Client) Engine() *engine.Store { return c.store }

// Close cancels the loads under way, closes the feed, saves the entries if there
// is an Engine.Dir, and drops them.
// Later calls of other methods return [ErrClosed]. It may be called more than once.
// It fails if invalidations are still queued, and there is no Engine.Dir to keep them in.
func (c *Client) Close() error {
	c.closeOnce.Do(func() { c.closeErr = c.shutDown(c.feed) })
	return c.closeErr
}

func (c *Client) shutDown(feed binlog.Feed) error {
	c.awaitSharing()
	c.mu.Lock()
	c.closed = true
	c.stop(ErrClosed)
	c.serveUntilLocked(time.Now())
	c.unlock()
	// The feed goes first, since it may keep a file in the store's folder.
	var err error
	if feed != nil {
		err = feed.Close()
	}
	err = errors.Join(err, c.closeMirror(), c.store.Close())
	c.workers.Wait()
	if c.tier != nil {
		c.tier.Close()
	}

	done := make(chan struct{})
	go func() {
		c.loaders.Wait()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(closeGrace):
		c.log.Warn("freshet: closed while a loader that ignores its context is still running")
	}
	return err
}

// sleep reports whether d has passed before the client was closed.
func (c *Client) sleep(d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return c.lifetime.Err() == nil
	case <-c.lifetime.Done():
		return false
	}
}
