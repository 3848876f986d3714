package sqlcache_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	gomysql "github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/lib/pq"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/mysql"
	"github.com/freshet-cache/freshet/binlog/postgres"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/sqlcache"
	"github.com/freshet-cache/freshet/integration/internal/servers"
	"github.com/freshet-cache/freshet/policy"
)

var (
	sharedPostgres = &servers.Shared{Kind: servers.Postgres}
	sharedMariaDB  = &servers.Shared{Kind: servers.MariaDB}
	quiet          = slog.New(slog.DiscardHandler)
)

func TestMain(m *testing.M) {
	defer sharedPostgres.Close()
	defer sharedMariaDB.Close()
	m.Run()
}

// A stack is a driver with its server.
type stack struct {
	name      string
	server    *servers.Shared
	connector func(dsn string) (driver.Connector, error)
}

var (
	viaPgx   = stack{"pgx", sharedPostgres, stdlib.GetDefaultDriver().(driver.DriverContext).OpenConnector}
	viaPq    = stack{"pq", sharedPostgres, func(dsn string) (driver.Connector, error) { return pq.NewConnector(dsn) }}
	viaMySQL = stack{"mysql", sharedMariaDB, func(dsn string) (driver.Connector, error) {
		config, err := gomysql.ParseDSN(dsn)
		if err != nil {
			return nil, err
		}
		config.ParseTime, config.MultiStatements, config.Logger = true, true, &gomysql.NopLogger{}
		return gomysql.NewConnector(config)
	}}
)

func onEachDriver(t *testing.T, test func(*testing.T, *rig)) {
	on(t, test, viaPgx, viaPq, viaMySQL)
}

// onEachServer is for behaviour in which the driver has no part.
func onEachServer(t *testing.T, test func(*testing.T, *rig)) { on(t, test, viaPgx, viaMySQL) }

func on(t *testing.T, test func(*testing.T, *rig), stacks ...stack) {
	t.Parallel()
	for _, s := range stacks {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			test(t, newRig(t, s))
		})
	}
}

const nameByID = "SELECT name FROM users WHERE id = ?"

// A rig is a database of a test's own, with a client that follows it.
type rig struct {
	t testing.TB
	stack
	database *servers.Database
	feed     *servers.Proxy
	client   *cache.Client
	// bare is the same driver without the cache.
	bare *sql.DB
	// db waits for the feed without end, so a test hangs on a wait that is not due.
	db  *sql.DB
	spy *spy
}

func newRig(t testing.TB, s stack) *rig {
	t.Helper()
	return newLimitedRig(t, s, policy.LimiterOptions{})
}

func newLimitedRig(t testing.TB, s stack, limits policy.LimiterOptions) *rig {
	t.Helper()
	server := s.server.Get(t)
	r := &rig{t: t, stack: s, database: server.NewDatabase(t), feed: servers.NewProxy(t, server.Addr())}
	servers.Exec(t, r.database.DB,
		"CREATE TABLE users (id BIGINT PRIMARY KEY, name VARCHAR(40) NOT NULL)",
		`CREATE TABLE orders (id BIGINT PRIMARY KEY, user_id BIGINT, total DECIMAL(8, 2), weight FLOAT, paid BOOLEAN,
			placed TIMESTAMP NULL, note TEXT, label `+r.either("BYTEA", "BLOB")+`, FOREIGN KEY (user_id) REFERENCES users (id) ON DELETE CASCADE)`,
		"INSERT INTO users VALUES (1, 'Ann'), (2, 'Bob'), (3, 'Cy')",
		`INSERT INTO orders VALUES (1, 1, 12.50, 0.25, true, '2024-02-29 10:00:00', 'first', 'abc'),
			(2, 1, 0, 0, false, '1999-12-31 23:59:59', '', ''), (3, NULL, NULL, NULL, NULL, NULL, NULL, NULL)`)

	var (
		feed binlog.Feed
		err  error
	)
	if dsn, tables := r.database.DSNVia(r.feed.Addr()), []string{"users", "orders"}; r.isPostgres() {
		feed, err = postgres.Open(t.Context(), postgres.Config{DSN: dsn, Tables: tables, Logger: quiet})
	} else {
		feed, err = mysql.Open(t.Context(), mysql.Config{DSN: dsn, Tables: tables, Logger: quiet})
	}
	must(t, err)
	r.client, err = cache.Open(t.Context(), cache.Options{Feed: feed, MaxStaleness: time.Minute, Limits: limits, Logger: quiet})
	must(t, err)
	t.Cleanup(func() {
		r.feed.Restore()
		_ = r.client.Close()
	})
	r.sync()

	r.bare = r.openBare(r.newConnector())
	r.spy = newSpy(r.newConnector())
	r.db = r.open(r.spy, sqlcache.Options{WriteWait: time.Hour})
	return r
}

func (r *rig) isPostgres() bool { return r.server == sharedPostgres }

func (r *rig) either(onPostgres, onMariaDB string) string {
	if r.isPostgres() {
		return onPostgres
	}
	return onMariaDB
}

// sql numbers the question marks for PostgreSQL.
func (r *rig) sql(text string) string {
	for n := 1; r.isPostgres() && strings.Contains(text, "?"); n++ {
		text = strings.Replace(text, "?", fmt.Sprint("$", n), 1)
	}
	return text
}

func (r *rig) newConnector() driver.Connector {
	connector, err := r.connector(r.database.DSN)
	must(r.t, err)
	return connector
}

func (r *rig) pgxConnector(opts ...stdlib.OptionOpenDB) driver.Connector {
	config, err := pgx.ParseConfig(r.database.DSN)
	must(r.t, err)
	return stdlib.GetConnector(*config, opts...)
}

func (r *rig) open(connector driver.Connector, opts sqlcache.Options) *sql.DB {
	db, err := sqlcache.Open(r.client, connector, opts)
	must(r.t, err)
	r.t.Cleanup(func() { _ = db.Close() })
	return db
}

func (r *rig) openBare(connector driver.Connector) *sql.DB {
	db := sql.OpenDB(connector)
	r.t.Cleanup(func() { _ = db.Close() })
	return db
}

func (r *rig) sync() { must(r.t, r.client.Sync(r.t.Context())) }

// behind changes the database behind the cache's back, and waits until that shows.
func (r *rig) behind(statements ...string) {
	r.t.Helper()
	servers.Exec(r.t, r.database.DB, statements...)
	r.sync()
}

func (r *rig) hits() (hits uint64) {
	for _, stats := range r.client.Stats().Caches {
		hits += stats.Hits
	}
	return hits
}

// A handle is a DB, a Conn or a Tx.
type handle interface {
	ExecContext(context.Context, string, ...any) (sql.Result, error)
	PrepareContext(context.Context, string) (*sql.Stmt, error)
	QueryContext(context.Context, string, ...any) (*sql.Rows, error)
	QueryRowContext(context.Context, string, ...any) *sql.Row
}

func (r *rig) exec(h handle, text string, args ...any) {
	r.t.Helper()
	_, err := h.ExecContext(r.t.Context(), r.sql(text), args...)
	must(r.t, err)
}

// A lookup is a query for one value.
type lookup func() *sql.Row

func (r *rig) lookup(h handle, text string, args ...any) lookup {
	return r.lookupWith(r.t.Context(), h, text, args...)
}

func (r *rig) lookupWith(ctx context.Context, h handle, text string, args ...any) lookup {
	return func() *sql.Row { return h.QueryRowContext(ctx, r.sql(text), args...) }
}

func (r *rig) prepare(h handle, text string) *sql.Stmt {
	r.t.Helper()
	stmt, err := h.PrepareContext(r.t.Context(), r.sql(text))
	must(r.t, err)
	r.t.Cleanup(func() { _ = stmt.Close() })
	return stmt
}

func (r *rig) prepared(h handle, text string, args ...any) lookup {
	r.t.Helper()
	stmt := r.prepare(h, text)
	return func() *sql.Row { return stmt.QueryRowContext(r.t.Context(), args...) }
}

func (r *rig) pin(db *sql.DB) *sql.Conn {
	conn, err := db.Conn(r.t.Context())
	must(r.t, err)
	r.t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func (r *rig) begin(db *sql.DB, opts *sql.TxOptions) *sql.Tx {
	tx, err := db.BeginTx(r.t.Context(), opts)
	must(r.t, err)
	return tx
}

// expect runs l once, and reports whether that was a hit.
func (r *rig) expect(l lookup, want string) (hit bool) {
	r.t.Helper()
	var got string
	before := r.hits()
	if err := l().Scan(&got); err != nil || got != want {
		r.t.Fatalf("got %q, %v; want %q", got, err, want)
	}
	return r.hits() > before
}

func (r *rig) expectCached(l lookup, want string) {
	r.t.Helper()
	if r.expect(l, want); !r.expect(l, want) {
		r.t.Fatal("the second read was no hit")
	}
}

func (r *rig) expectUncached(l lookup, want string) {
	r.t.Helper()
	for range 2 {
		if r.expect(l, want) {
			r.t.Fatal("the read was a hit")
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
