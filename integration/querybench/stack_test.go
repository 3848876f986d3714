package querybench

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"strings"
	"testing"
	"time"

	mysqldriver "github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/pgxcache"
	"github.com/freshet-cache/freshet/cache/sqlcache"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

const connections = 16

// A stack is a driver with its settings. Without a client, open gives it bare.
type stack struct {
	id, name string
	open     func(*testing.B, *servers.Server, *cache.Client) handle
	skip     func(context.Context) context.Context
}

// pgx keeps prepared statements by itself. MySQL's driver needs the caller to keep
// them, or else interpolateParams, to take one round trip for a query.
var stacks = map[servers.Kind][]stack{
	servers.Postgres: {
		{"pgx", "pgx", openPgx, pgxcache.Skip},
		{"sql", "`database/sql`", openSQL(false), sqlcache.Skip},
	},
	servers.MariaDB: {
		{"prepared", "prepared", openSQL(true), sqlcache.Skip},
		{"interpolated", "`interpolateParams`", openSQL(false), sqlcache.Skip},
	},
}

// A call runs a statement for one row.
type call func(ctx context.Context, id int64) error

// A handle turns statements into calls.
type handle interface {
	read(b *testing.B, text string) call
	write(b *testing.B, text string) call
	// transaction begins, reads a number of times, and commits.
	transaction(b *testing.B, text string, reads int) call
	reconnect()
}

func scanUser(row pgx.Row) error {
	var u struct {
		id          int64
		name, email string
		visits      int32
		joined      time.Time
	}
	return row.Scan(&u.id, &u.name, &u.email, &u.visits, &u.joined)
}

type pgxPool interface {
	QueryRow(context.Context, string, ...any) pgx.Row
	Exec(context.Context, string, ...any) (pgconn.CommandTag, error)
	Begin(context.Context) (pgx.Tx, error)
	Reset()
}

type pgxHandle struct{ pool pgxPool }

func openPgx(b *testing.B, server *servers.Server, client *cache.Client) handle {
	config, err := pgxpool.ParseConfig(server.DSN())
	must(b, err)
	config.MaxConns = connections
	pool, err := pgxpool.NewWithConfig(b.Context(), config)
	must(b, err)
	b.Cleanup(pool.Close)
	if client == nil {
		return pgxHandle{pool}
	}
	wrapped, err := pgxcache.New(client, pool, pgxcache.Options{Name: cacheName})
	must(b, err)
	return pgxHandle{wrapped}
}

func (h pgxHandle) read(_ *testing.B, text string) call {
	return func(ctx context.Context, id int64) error { return scanUser(h.pool.QueryRow(ctx, text, id)) }
}

func (h pgxHandle) write(_ *testing.B, text string) call {
	return func(ctx context.Context, id int64) error {
		_, err := h.pool.Exec(ctx, text, id)
		return err
	}
}

func (h pgxHandle) transaction(_ *testing.B, text string, reads int) call {
	return func(ctx context.Context, id int64) error {
		return pgx.BeginFunc(ctx, h.pool, func(tx pgx.Tx) (err error) {
			for i := 0; i < reads && err == nil; i++ {
				err = scanUser(tx.QueryRow(ctx, text, id))
			}
			return err
		})
	}
}

func (h pgxHandle) reconnect() { h.pool.Reset() }

type sqlHandle struct {
	db       *sql.DB
	mark     string // of a parameter
	prepared bool
}

func openSQL(prepared bool) func(*testing.B, *servers.Server, *cache.Client) handle {
	return func(b *testing.B, server *servers.Server, client *cache.Client) handle {
		h := sqlHandle{prepared: prepared}
		var connector driver.Connector
		if server.Kind() == servers.Postgres {
			config, err := pgx.ParseConfig(server.DSN())
			must(b, err)
			connector, h.mark = stdlib.GetConnector(*config), "$1"
		} else {
			config, err := mysqldriver.ParseDSN(server.DSN())
			must(b, err)
			config.ParseTime, config.InterpolateParams = true, !prepared
			connector, err = mysqldriver.NewConnector(config)
			must(b, err)
			h.mark = "?"
		}
		if client == nil {
			h.db = sql.OpenDB(connector)
		} else {
			var err error
			h.db, err = sqlcache.Open(client, connector, sqlcache.Options{Name: cacheName})
			must(b, err)
		}
		h.db.SetMaxIdleConns(connections)
		b.Cleanup(func() { must(b, h.db.Close()) })
		return h
	}
}

func (h sqlHandle) reconnect() {
	h.db.SetMaxIdleConns(0)
	h.db.SetMaxIdleConns(connections)
}

// prepare returns text in the server's dialect, and a statement if the handle uses those.
func (h sqlHandle) prepare(b *testing.B, text string) (_ string, stmt *sql.Stmt) {
	text = strings.Replace(text, "$1", h.mark, 1)
	if h.prepared {
		var err error
		stmt, err = h.db.PrepareContext(b.Context(), text)
		must(b, err)
		b.Cleanup(func() { must(b, stmt.Close()) })
	}
	return text, stmt
}

func (h sqlHandle) read(b *testing.B, text string) call {
	text, stmt := h.prepare(b, text)
	return func(ctx context.Context, id int64) error {
		if stmt != nil {
			return scanUser(stmt.QueryRowContext(ctx, id))
		}
		return scanUser(h.db.QueryRowContext(ctx, text, id))
	}
}

func (h sqlHandle) write(b *testing.B, text string) call {
	text, stmt := h.prepare(b, text)
	return func(ctx context.Context, id int64) (err error) {
		if stmt != nil {
			_, err = stmt.ExecContext(ctx, id)
		} else {
			_, err = h.db.ExecContext(ctx, text, id)
		}
		return err
	}
}

func (h sqlHandle) transaction(b *testing.B, text string, reads int) call {
	text, stmt := h.prepare(b, text)
	return func(ctx context.Context, id int64) error {
		tx, err := h.db.BeginTx(ctx, nil)
		if err != nil {
			return err
		}
		query := func() *sql.Row { return tx.QueryRowContext(ctx, text, id) }
		if stmt != nil {
			adopted := tx.StmtContext(ctx, stmt)
			query = func() *sql.Row { return adopted.QueryRowContext(ctx, id) }
		}
		for i := 0; i < reads && err == nil; i++ {
			err = scanUser(query())
		}
		return errors.Join(err, tx.Commit())
	}
}
