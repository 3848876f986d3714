package pgxcache_test

import (
	"context"
	"runtime"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/pgxcache"
	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func TestNewNamesWhatIsWrong(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	feedless, err := cache.Open(r.ctx, cache.Options{})
	r.check(err)
	defer feedless.Close()
	hooked := r.newPool(r.database.DSN, func(config *pgxpool.Config) {
		config.PrepareConn = func(context.Context, *pgx.Conn) (bool, error) { return true, nil }
	})
	closed := r.newPool(r.database.DSN, nil)
	closed.Close()
	for want, test := range map[string]struct {
		client  *cache.Client
		pool    *pgxpool.Pool
		options pgxcache.Options
	}{
		"client is nil":            {pool: r.bare},
		"pool is nil":              {client: r.client},
		"Options.Feed":             {client: feedless, pool: r.bare},
		"Options.HooksKeepSession": {client: r.client, pool: hooked},
		"Options.TTL":              {client: r.client, pool: r.bare, options: pgxcache.Options{TTL: -1}},
		"closed pool":              {client: r.client, pool: closed},
		"the feed follows":         {client: r.client, pool: r.newPool(server.Get(t).DSN(), nil)},
	} {
		if _, err := pgxcache.New(test.client, test.pool, test.options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	_, err = pgxcache.New(r.client, hooked, pgxcache.Options{HooksKeepSession: true})
	r.check(err)
}

func TestEverythingPassesThroughOnceTheClientIsClosed(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	r.wantCached("0", scoreOf, 1)
	r.check(r.client.Close())
	r.wantUncached(r.ctx, "0", scoreOf, 1)
	r.exec(r.db, raise)
	r.check(pgx.BeginFunc(r.ctx, r.db, func(tx pgx.Tx) error { r.exec(tx, "SELECT bump(1)"); return nil }))
	r.wantUncached(r.ctx, "2", scoreOf, 1)
}

func TestLostConnectionFailsLoadsButNotHits(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	proxy := servers.NewProxy(t, server.Get(t).Addr())
	var err error
	r.db, err = pgxcache.New(r.client, r.newPool(r.database.DSNVia(proxy.Addr()), nil), pgxcache.Options{})
	r.check(err)
	r.wantCached("ann", nameOf, 1)
	proxy.Refuse()
	for range 2 { // on the dead connection, and without any
		if err := r.db.QueryRow(r.ctx, nameOf, 2).Scan(nil); err == nil {
			t.Error("a load succeeded")
		}
	}
	r.wantHit("ann", nameOf, 1)
	proxy.Restore()
	r.wantCached("bob", nameOf, 2)
}

func TestCloseEndsHitsAndLeavesNothingBehind(t *testing.T) {
	server.Get(t)
	before := runtime.NumGoroutine()
	r := newRig(t, setup{})
	r.wantCached("ann", nameOf, 1)
	r.check(pgx.BeginFunc(r.ctx, r.db, func(tx pgx.Tx) error { r.exec(tx, "SELECT bump(2)"); return nil }))
	func() {
		defer func() {
			if recover() == nil {
				t.Error("the scanner's panic was lost")
			}
		}()
		r.check(r.db.QueryRow(r.ctx, "SELECT bump(2)").Scan(scannerFunc(func(pgx.Rows) error { panic("scanner") })))
	}()
	r.wantHit("ann", nameOf, 1)

	r.db.Close() // It waits for every connection.
	if err := r.db.QueryRow(r.ctx, nameOf, 1).Scan(nil); err == nil {
		t.Error("a closed pool answered")
	}
	r.check(r.client.Close())
	r.check(r.database.DB.Close())
	contract.Eventually(t, "the goroutines to end", func() bool { return runtime.NumGoroutine() <= before })
}
