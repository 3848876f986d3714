package cache

import (
	"cmp"
	"errors"
	"fmt"
	"hash/maphash"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/cache/internal/keyform"
	"github.com/freshet-cache/freshet/cache/internal/track"
	"github.com/freshet-cache/freshet/internal/annex"
	"github.com/freshet-cache/freshet/internal/heapsize"
	"github.com/freshet-cache/freshet/internal/keycopy"
	"github.com/freshet-cache/freshet/internal/shared"
	"github.com/freshet-cache/freshet/internal/wake"
	"github.com/freshet-cache/freshet/internal/wholemap"
)

// A Cache holds the results of one kind of query. It is safe for concurrent
// use, and lives as long as its client.
type Cache[K comparable, V any] struct {
	values   wholemap.Map[K, V]
	absences wholemap.Map[K, struct{}]
	client   *Client
	config   Config[K, V]
	// fleetName is what the other services call the cache. Unlike a Name that was
	// made up, it does not depend on the order in which caches are created.
	fleetName string
	space     shared.Space // nil without a shared tier
	saved     *saved[K, V] // nil unless the client saves entries
	// The query middleware's caches have keys that mean nothing to an operator, and a TTL for each value.
	unlisted   bool
	ttlOfValue func(V) time.Duration

	codec          keyform.Codec[K]
	copier         keycopy.Copier[K]
	sizer          heapsize.Sizer[V]
	seed           maphash.Seed
	binding        atomic.Pointer[binding] // nil while the feed does not watch the table
	wake           wake.Signal             // tells the guard's builder to look again
	counts         counters
	asked          recentlyAsked
	warnUnmeasured sync.Once
	audits         audits[K]

	// The client's lock guards the rest.
	private  track.Binding // for keys that stand for no columns
	flights  map[K]flight[K, V]
	glancing map[K]bool
	backlog  backlog[K]
	lastErr  error // of background work
}

// New adds a cache to client. It fails if the feed does not watch Config.Table,
// or that lacks one of the columns. With Options.Engine.Dir it decodes the
// entries that were saved under the cache's name.
func New[K comparable, V any](client *Client, config Config[K, V]) (*Cache[K, V], error) {
	if client == nil {
		return nil, errors.New("cache: the client is nil; get one from Open")
	}
	c, err := prepare(client, config)
	if err == nil {
		err = c.openSpace()
	}
	if err == nil {
		err = c.join()
	}
	if err != nil {
		if name := cmp.Or(config.Name, config.Table); name != "" {
			return nil, fmt.Errorf("cache %q: %w", name, err)
		}
		return nil, fmt.Errorf("cache: %w", err)
	}
	if c.saved != nil {
		c.saved.restore()
	}
	return c, nil
}

func prepare[K comparable, V any](client *Client, config Config[K, V]) (c *Cache[K, V], err error) {
	c = &Cache[K, V]{
		client:    client,
		fleetName: cmp.Or(config.Name, config.Table, "cache"),
		sizer:     heapsize.For[V](),
		seed:      maphash.MakeSeed(),
		wake:      wake.New(),
		glancing:  make(map[K]bool),
		flights:   make(map[K]flight[K, V]),
	}
	if c.config, err = config.complete(client.hasLog); err != nil {
		return nil, err
	}
	if c.copier, err = keycopy.For[K](); err != nil {
		return nil, err
	}
	if len(config.Columns) > 0 {
		if c.codec, err = keyform.For[K](len(config.Columns)); err != nil {
			return nil, err
		}
	}
	return c, nil
}

// join makes the cache a member of its client and starts its background work.
func (c *Cache[K, V]) join() (err error) {
	client := c.client
	client.mu.Lock()
	defer client.unlock()
	if client.closed {
		return ErrClosed
	}
	if c.config.Name, err = client.nameLocked(c.config.Name, c.config.Table); err != nil {
		return err
	}
	if c.space != nil && c.config.Name != c.fleetName {
		return errors.New("Config.Name is needed, since the shared tier knows caches by name and another has the default")
	}
	// The relay replays its old catalogs too, so the table may be in a later one.
	if err := c.bindLocked(); err != nil && (client.link == nil || !client.isReplaying()) {
		return err
	}
	// Close marks the client before it closes the store, so only the user's own
	// call of the store's Close can make these fail.
	if err := c.openMaps(); err != nil {
		client.tracker.Unbind(owner[K, V]{c})
		return err
	}
	if client.feed != nil {
		c.serveUntil(client.barrier.deadline())
	}
	c.attachLocked()
	client.members = append(client.members, c)
	if !c.unlisted {
		c.openWindow()
	}
	if c.config.Keys != nil {
		client.loaders.Go(c.maintainGuard)
	}
	if c.config.RefreshEvery > 0 {
		client.workers.Go(c.refreshOnSchedule)
	}
	return nil
}

// openMaps makes the engine end a value's TTL where refresh ahead begins, so
// that a hit has one deadline to check. The value lingers for the rest of its life.
func (c *Cache[K, V]) openMaps() (err error) {
	stale := max(c.config.StaleWhileReload, c.config.StaleOnError)
	linger := c.config.RefreshAhead + min(stale, math.MaxInt64-c.config.RefreshAhead)
	if c.values, err = wholemap.New[K, V](c.client.store, annex.MapOptions{Linger: linger}); err != nil {
		return err
	}
	c.absences, err = wholemap.New[K, struct{}](c.client.store, annex.MapOptions{Yields: true})
	return err
}

// nameLocked returns name if it is free, or makes one up if it is empty.
func (c *Client) nameLocked(name, table string) (string, error) {
	taken := func(name string) bool {
		return slices.ContainsFunc(c.members, func(m member) bool { return m.name() == name })
	}
	if name != "" && taken(name) {
		return "", errors.New("Config.Name is taken by another cache of this client")
	}
	base := cmp.Or(name, table, "cache")
	name = base
	for n := 2; taken(name); n++ {
		name = fmt.Sprintf("%s-%d", base, n)
	}
	return name, nil
}

func (c *Cache[K, V]) name() string { return c.config.Name }

func (c *Cache[K, V]) serveUntil(t time.Time) {
	c.values.ServeUntil(t)
	c.absences.ServeUntil(t)
}

// fail adds the cache's name to an error that arose in it.
func (c *Cache[K, V]) fail(err error) error { return fmt.Errorf("cache %q: %w", c.config.Name, err) }
