package tier

import (
	"context"
	"database/sql"
	"fmt"
	"log/slog"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	_ "modernc.org/sqlite"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/relay"
	"github.com/freshet-cache/freshet/binlog/sqlite"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/redistier"
	"github.com/freshet-cache/freshet/integration/internal/servers"
	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/redisconn"
	"github.com/freshet-cache/freshet/internal/sidecar"
	"github.com/freshet-cache/freshet/internal/tier"
)

const patience = 60 * time.Second

// A rig is a database with its sidecar, NATS and Redis.
type rig struct {
	t           testing.TB
	db          *sql.DB
	nats        *servers.NATS
	redis       *servers.Redis // nil if the rig was given a URL
	uplink      *servers.Proxy // from the sidecar to NATS
	redisURL    string
	log         *slog.Logger
	keeper      *tier.Keeper
	pauseKeeper func()
	resume      chan struct{}
	queries     atomic.Int64
}

var schema = []string{
	"CREATE TABLE users (id INTEGER PRIMARY KEY, name TEXT, team INTEGER)",
	"CREATE TABLE orders (id INTEGER PRIMARY KEY, user_id INTEGER, state TEXT COLLATE NOCASE, total INTEGER)",
	"CREATE INDEX orders_user ON orders (user_id, state)",
	"CREATE TABLE teams (id INTEGER PRIMARY KEY, name TEXT)",
	"WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 40) INSERT INTO users SELECT i, 'user ' || i, 100 + i % 4 FROM n",
	"INSERT INTO orders SELECT id, id, 'open', 10 FROM users",
	"INSERT INTO teams SELECT DISTINCT team, 'team ' || team FROM users",
}

func newRig(t testing.TB) *rig {
	t.Helper()
	server := servers.NewRedis(t)
	r := newRigOn(t, server.URL())
	r.redis = server
	return r
}

// newRigOn starts a sidecar without Redis if url is empty.
func newRigOn(t testing.TB, url string) *rig {
	t.Helper()
	r := &rig{t: t, nats: servers.NewNATS(t), redisURL: url, resume: make(chan struct{})}
	r.log = slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	const options = "?_pragma=busy_timeout(60000)&_pragma=synchronous(off)&_pragma=journal_mode(wal)"
	r.db = get(sql.Open("sqlite", "file:"+filepath.Join(t.TempDir(), "db")+options))(t)
	t.Cleanup(func() { _ = r.db.Close() })
	r.exec(schema...)

	r.uplink = servers.NewProxy(t, r.nats.Addr())
	b := get(bus.Connect(t.Context(), bus.Config{URL: r.uplink.Addr(), Logger: r.log}))(t)
	t.Cleanup(b.Close)
	config := sidecar.Config{Bus: b, Open: func(ctx context.Context, _ bool) (binlog.Feed, error) {
		return sqlite.Open(ctx, sqlite.Config{DB: r.db, Logger: r.log})
	}}
	if url != "" {
		conn := redisconn.Open(get(redisconn.Parse(url))(t))
		t.Cleanup(conn.Close)
		r.keeper = &tier.Keeper{Bus: b, Conn: conn, Prefix: tier.DefaultPrefix}
		config.Shared = r.pausable()
	}
	leader := sidecar.New(config)
	var running sync.WaitGroup
	running.Go(func() { _ = leader.Run(t.Context()) })
	t.Cleanup(running.Wait)
	r.await("the sidecar leads", func() bool { s := leader.Stats(); return s.Leading && !s.Proved.IsZero() })
	return r
}

// pausable returns the keeper's Run, which pauseKeeper stops until resume gets a value.
func (r *rig) pausable() func(context.Context) {
	var stop atomic.Pointer[context.CancelFunc]
	r.pauseKeeper = func() {
		(*stop.Load())()
		r.await("the keeper has stopped", func() bool { return !r.keeper.Stats().Active })
	}
	return func(ctx context.Context) {
		for ctx.Err() == nil {
			spell, cancel := context.WithCancel(ctx)
			stop.Store(&cancel)
			r.keeper.Run(spell)
			select {
			case <-r.resume:
			case <-ctx.Done():
			}
		}
	}
}

func get[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		must(t, err)
		return value
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (r *rig) exec(statements ...string) {
	r.t.Helper()
	servers.Exec(r.t, r.db, statements...)
}

func (r *rig) await(what string, holds func() bool) {
	r.t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.t.Fatalf("waited in vain until %s", what)
		}
	}
}

// A setUp is what a test may change of a service.
type setUp struct {
	options cache.Options
	relay   relay.Config
	tier    redistier.Config
}

func (r *rig) tryOpen(changes ...func(*setUp)) (*cache.Client, error) {
	s := setUp{
		options: cache.Options{Logger: r.log, MaxStaleness: patience},
		relay:   relay.Config{URL: r.nats.URL(), Logger: r.log},
		// Long enough that a busy machine does not pass for a Redis that is down.
		tier: redistier.Config{URL: r.redisURL, Timeout: 10 * time.Second, LockTimeout: 20 * time.Second},
	}
	for _, change := range changes {
		change(&s)
	}
	feed := get(relay.Subscribe(r.t.Context(), s.relay))(r.t)
	r.t.Cleanup(func() { _ = feed.Close() })
	shared := get(redistier.Open(r.t.Context(), s.tier))(r.t)
	r.t.Cleanup(func() { _ = shared.Close() })
	s.options.Feed, s.options.Shared = feed, shared
	client, err := cache.Open(r.t.Context(), s.options)
	if err == nil {
		r.t.Cleanup(func() { _ = client.Close() })
	}
	return client, err
}

func (r *rig) open(changes ...func(*setUp)) *cache.Client {
	r.t.Helper()
	client := get(r.tryOpen(changes...))(r.t)
	r.sync(client)
	return client
}

func (r *rig) sync(client *cache.Client) {
	r.t.Helper()
	ctx, cancel := context.WithTimeout(r.t.Context(), patience)
	defer cancel()
	must(r.t, client.Sync(ctx))
}

// cost returns the queries that the services make during act.
func (r *rig) cost(act func()) int64 {
	before := r.queries.Load()
	act()
	return r.queries.Load() - before
}

func (r *rig) text(ctx context.Context, query string, args ...any) (text string, err error) {
	r.queries.Add(1)
	err = r.db.QueryRowContext(ctx, query, args...).Scan(&text)
	return text, err
}

func (r *rig) keys(client redis.Cmdable, sort string) []string {
	return get(client.Keys(r.t.Context(), fmt.Sprintf("*}:%s*", sort)).Result())(r.t)
}

// awaitStored waits until no service is writing to the tier.
func (r *rig) awaitStored() {
	r.await("the locks are released", func() bool { return len(r.keys(r.redis.Client(), "l:")) == 0 })
}
