package middleware

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"log/slog"
	"testing"
	"time"

	mysqldriver "github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/mysql"
	"github.com/freshet-cache/freshet/binlog/postgres"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/pgxcache"
	"github.com/freshet-cache/freshet/cache/sqlcache"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// patience replaces the limits past which a slow machine would turn hits into loads.
const patience = time.Minute

// A site is a server of the test's own, and a client that follows it.
type site struct {
	*servers.Server
	dsn    string
	client *cache.Client
}

func newSite(t *testing.T, kind servers.Kind) *site {
	t.Parallel()
	var settings []string
	if kind == servers.Postgres {
		settings = []string{"autovacuum=off", "jit=off"}
	}
	server := servers.New(t, kind, settings...)
	return &site{Server: server, dsn: server.DSN()}
}

// follow starts the client on the tables, or on all if none is named.
func (s *site) follow(t *testing.T, tables ...string) {
	log := slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelError}))
	var feed binlog.Feed
	var err error
	if s.Kind() == servers.Postgres {
		feed, err = postgres.Open(t.Context(), postgres.Config{DSN: s.dsn, Tables: tables, Logger: log})
	} else {
		feed, err = mysql.Open(t.Context(), mysql.Config{DSN: s.dsn, Tables: tables, Logger: log})
	}
	must(t, err)
	s.client, err = cache.Open(t.Context(), cache.Options{Feed: feed, MaxStaleness: patience, Logger: log})
	must(t, err)
	t.Cleanup(func() { must(t, s.client.Close()) })
	s.sync(t)
}

func (s *site) sync(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	must(t, s.client.Sync(ctx))
}

// A pair is a handle without and with the middleware. The spy is under the latter.
type pair[H any] struct {
	bare, wrapped H
	spy           *spy
}

// layer puts the same library on top of both handles.
func layer[H, L any](p pair[H], library func(H) L) pair[L] {
	return pair[L]{library(p.bare), library(p.wrapped), p.spy}
}

// A pgxPool is what pgxpool.Pool and pgxcache.Pool have in common.
type pgxPool interface {
	pgxDBTX
	Begin(context.Context) (pgx.Tx, error)
}

func (s *site) openPgx(t *testing.T) pair[pgxPool] {
	open := func(tracer pgx.QueryTracer) *pgxpool.Pool {
		config, err := pgxpool.ParseConfig(s.dsn)
		must(t, err)
		config.ConnConfig.Tracer = tracer
		pool, err := pgxpool.NewWithConfig(t.Context(), config)
		must(t, err)
		t.Cleanup(pool.Close)
		return pool
	}
	under := new(spy)
	wrapped, err := pgxcache.New(s.client, open(under), pgxcache.Options{WriteWait: patience})
	must(t, err)
	return pair[pgxPool]{open(nil), wrapped, under}
}

func (s *site) openSQL(t *testing.T) pair[*sql.DB] {
	under := new(spy)
	plain, spied := s.connectors(t, under)
	bare := sql.OpenDB(plain)
	wrapped, err := sqlcache.Open(s.client, spied, sqlcache.Options{WriteWait: patience})
	must(t, err)
	t.Cleanup(func() {
		must(t, wrapped.Close())
		must(t, bare.Close())
	})
	return pair[*sql.DB]{bare, wrapped, under}
}

func (s *site) connectors(t *testing.T, under *spy) (plain, spied driver.Connector) {
	if s.Kind() == servers.Postgres {
		config, err := pgx.ParseConfig(s.dsn)
		must(t, err)
		traced := config.Copy()
		traced.Tracer = under
		return stdlib.GetConnector(*config), stdlib.GetConnector(*traced)
	}
	config, err := mysqldriver.ParseDSN(s.dsn)
	must(t, err)
	config.ParseTime = true
	plain, err = mysqldriver.NewConnector(config)
	must(t, err)
	return plain, spiedConnector{plain, under}
}

func must(t *testing.T, err error) {
	if err != nil {
		t.Helper()
		t.Fatal(err)
	}
}
