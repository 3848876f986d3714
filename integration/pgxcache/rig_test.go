// Package pgxcache_test checks the middleware for pgx against a real server and feed.
package pgxcache_test

import (
	"context"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/postgres"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/pgxcache"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

var server = servers.Shared{Kind: servers.Postgres}

func TestMain(m *testing.M) {
	code := m.Run()
	server.Close()
	os.Exit(code)
}

const schema = `
CREATE TYPE mood AS ENUM ('sad', 'glad');
CREATE TYPE pair AS (n int, mood mood);
CREATE TABLE users (id int PRIMARY KEY, name text, score int NOT NULL DEFAULT 0);
CREATE TABLE orders (id int PRIMARY KEY, user_id int REFERENCES users ON DELETE CASCADE);
CREATE TABLE things (id int PRIMARY KEY, label text, data bytea, doc jsonb, price numeric, at timestamptz, tags text[], mood mood, moods mood[], pair pair);
CREATE SCHEMA other;
CREATE TABLE other.users (id int PRIMARY KEY, name text);
CREATE FUNCTION bump(who int) RETURNS int LANGUAGE sql AS 'UPDATE users SET score = score + 1 WHERE id = who RETURNING score';
INSERT INTO users VALUES (1, 'ann'), (2, 'bob'), (3, NULL);
INSERT INTO other.users VALUES (1, 'other ann');
INSERT INTO orders VALUES (1, 1), (2, 2);
INSERT INTO things VALUES
	(1, 'one', '\x0102', '{"a": [1]}', 1.50, '2020-01-02 03:04:05+00', '{a,NULL}', 'glad', '{sad,glad}', (7, 'sad')),
	(2, '', '', 'null', 0, 'infinity', '{}', 'sad', '{}', (NULL, NULL));
INSERT INTO things (id) VALUES (3)`

const (
	nameOf  = "SELECT name FROM users WHERE id = $1"
	scoreOf = "SELECT score FROM users WHERE id = $1"
	raise   = "UPDATE users SET score = score + 1 WHERE id = 1"
)

// dbtx is what sqlc generates.
type dbtx interface {
	Exec(context.Context, string, ...any) (pgconn.CommandTag, error)
	Query(context.Context, string, ...any) (pgx.Rows, error)
	QueryRow(context.Context, string, ...any) pgx.Row
	CopyFrom(context.Context, pgx.Identifier, []string, pgx.CopyFromSource) (int64, error)
	SendBatch(context.Context, *pgx.Batch) pgx.BatchResults
}

type setup struct {
	options pgxcache.Options
	pool    func(*pgxpool.Config) // by default it has one connection, so that any need for two hangs
}

type rig struct {
	t        testing.TB
	ctx      context.Context
	database *servers.Database
	feed     *heldFeed
	client   *cache.Client
	tracer   *tracer
	bare     *pgxpool.Pool
	db       *pgxcache.Pool
}

func newRig(t testing.TB, s setup) *rig {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	r := &rig{t: t, ctx: ctx, database: server.Get(t).NewDatabase(t), tracer: &tracer{}}
	servers.Exec(t, r.database.DB, schema)
	quiet := slog.New(slog.DiscardHandler)
	feed, err := postgres.Open(ctx, postgres.Config{DSN: r.database.DSN, Tables: []string{"users", "orders", "things", "other.users"}, Logger: quiet})
	r.check(err)
	r.feed = &heldFeed{Feed: feed}
	r.client, err = cache.Open(ctx, cache.Options{Feed: r.feed, MaxStaleness: time.Minute, Logger: quiet})
	r.check(err)
	t.Cleanup(func() { r.check(r.client.Close()) })
	r.sync()

	r.bare = r.newPool(r.database.DSN, s.pool)
	if s.options.WriteWait == 0 {
		s.options.WriteWait = time.Minute // A slow machine must not turn hits into loads.
	}
	r.db, err = pgxcache.New(r.client, r.bare, s.options)
	r.check(err)
	return r
}

func (r *rig) newPool(dsn string, configure func(*pgxpool.Config)) *pgxpool.Pool {
	config, err := pgxpool.ParseConfig(dsn)
	r.check(err)
	config.MaxConns, config.ConnConfig.Tracer = 1, r.tracer
	if configure != nil {
		configure(config)
	}
	pool, err := pgxpool.NewWithConfig(r.ctx, config)
	r.check(err)
	r.t.Cleanup(func() {
		if !r.t.Failed() { // Close would wait for what a failed test still holds.
			pool.Close()
		}
	})
	return pool
}

func (r *rig) check(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) sync() { r.t.Helper(); r.check(r.client.Sync(r.ctx)) }

func (r *rig) exec(on dbtx, sql string, args ...any) {
	r.t.Helper()
	_, err := on.Exec(r.ctx, sql, args...)
	r.check(err)
}

// outside runs statements as another writer would, and waits for the feed.
func (r *rig) outside(statements ...string) {
	r.t.Helper()
	servers.Exec(r.t, r.database.DB, statements...)
	r.sync()
}

// queries returns how many statements pgx was given during f.
func (r *rig) queries(f func()) int64 {
	before := r.tracer.queries.Load()
	f()
	return r.tracer.queries.Load() - before
}

func (r *rig) want(want, sql string, args ...any) {
	r.t.Helper()
	r.wantUnder(r.ctx, want, sql, args...)
}

func (r *rig) wantUnder(ctx context.Context, want, sql string, args ...any) {
	r.t.Helper()
	var got string
	if err := r.db.QueryRow(ctx, sql, args...).Scan(&got); err != nil || got != want {
		r.t.Fatalf("%s %v = %q, %v; want %q", sql, args, got, err, want)
	}
}

func (r *rig) wantHit(want, sql string, args ...any) {
	r.t.Helper()
	if r.queries(func() { r.t.Helper(); r.want(want, sql, args...) }) != 0 {
		r.t.Fatalf("%s %v was no hit", sql, args)
	}
}

// wantCached reads twice.
func (r *rig) wantCached(want, sql string, args ...any) {
	r.t.Helper()
	r.want(want, sql, args...)
	r.wantHit(want, sql, args...)
}

func (r *rig) wantUncached(ctx context.Context, want, sql string, args ...any) {
	r.t.Helper()
	for range 2 {
		if n := r.queries(func() { r.t.Helper(); r.wantUnder(ctx, want, sql, args...) }); n != 1 {
			r.t.Fatalf("%s %v made %d queries, want 1", sql, args, n)
		}
	}
}

type tracer struct {
	queries  atomic.Int64
	acquires atomic.Int64 // with a context that has watchKey
}

type (
	watchKey struct{}
	// hookKey holds a func() that runs before a query with that context.
	hookKey struct{}
)

func (t *tracer) TraceQueryStart(ctx context.Context, _ *pgx.Conn, _ pgx.TraceQueryStartData) context.Context {
	t.queries.Add(1)
	if hook, ok := ctx.Value(hookKey{}).(func()); ok {
		hook()
	}
	return ctx
}

func (t *tracer) TraceAcquireStart(ctx context.Context, _ *pgxpool.Pool, _ pgxpool.TraceAcquireStartData) context.Context {
	if ctx.Value(watchKey{}) != nil {
		t.acquires.Add(1)
	}
	return ctx
}

func (*tracer) TraceQueryEnd(context.Context, *pgx.Conn, pgx.TraceQueryEndData)             {}
func (*tracer) TraceAcquireEnd(context.Context, *pgxpool.Pool, pgxpool.TraceAcquireEndData) {}

// A heldFeed delivers nothing while it is frozen.
type heldFeed struct {
	binlog.Feed
	frozen sync.RWMutex
}

func (f *heldFeed) freeze(t testing.TB) (thaw func()) {
	t.Helper()
	f.frozen.Lock()
	thaw = sync.OnceFunc(f.frozen.Unlock)
	t.Cleanup(thaw)
	return thaw
}

func (f *heldFeed) pass() {
	f.frozen.RLock()
	defer f.frozen.RUnlock()
}

func (f *heldFeed) Barrier(ctx context.Context) error {
	f.pass()
	return f.Feed.Barrier(ctx)
}

func (f *heldFeed) Run(ctx context.Context, from binlog.Position, sink binlog.Sink) error {
	return f.Feed.Run(ctx, from, heldSink{feed: f, sink: sink})
}

type heldSink struct {
	feed *heldFeed
	sink binlog.Sink
}

func (s heldSink) Apply(ctx context.Context, batch binlog.Batch) error {
	s.feed.pass()
	return s.sink.Apply(ctx, batch)
}
