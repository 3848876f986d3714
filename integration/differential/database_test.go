package differential

import (
	"database/sql"
	"errors"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"

	mysqldriver "github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5/pgconn"
	sqlitedriver "modernc.org/sqlite"
	sqlitelib "modernc.org/sqlite/lib"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/mysql"
	"github.com/freshet-cache/freshet/binlog/postgres"
	"github.com/freshet-cache/freshet/binlog/sqlite"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// A database is a server of the test's own, or a SQLite file.
type database struct {
	writers, readers *sql.DB
	dsn              string // the server's, without the pools' settings
	file             string // where the server may write rows and read them back
	openFeed         func(*slog.Logger) (binlog.Feed, error)
}

func newPostgres(t *testing.T, config postgres.Config) *database {
	server := servers.New(t, servers.Postgres, "max_prepared_transactions=4", "deadlock_timeout=1min",
		"logical_decoding_work_mem=64kB", "autovacuum_naptime=2s", "jit=off")
	config.DSN = server.DSN()
	// Prepared statements would not survive the changes of columns.
	d := openPools(t, "pgx", config.DSN+"&default_query_exec_mode=simple_protocol")
	d.dsn, d.file = server.DSN(), filepath.Join(filepath.Dir(server.DataDir()), "rows")
	d.openFeed = func(log *slog.Logger) (binlog.Feed, error) {
		config.Logger = log
		return postgres.Open(t.Context(), config)
	}
	return d
}

func newMariaDB(t *testing.T, name string, config mysql.Config) *database {
	server := servers.New(t, servers.MariaDB, "max-binlog-size=256K")
	servers.Exec(t, server.DB(), "CREATE DATABASE "+name)
	config.DSN = strings.TrimSuffix(server.DSN(), "freshet") + name
	d := openPools(t, "mysql", config.DSN)
	d.dsn, d.file = server.DSN(), filepath.Join(filepath.Dir(server.DataDir()), "rows")
	d.openFeed = func(log *slog.Logger) (binlog.Feed, error) {
		config.Logger = log
		return mysql.Open(t.Context(), config)
	}
	return d
}

func newSQLite(t *testing.T, config sqlite.Config) *database {
	d := openPools(t, "sqlite", filepath.Join(t.TempDir(), "shop.db")+
		"?_pragma=busy_timeout(60000)&_pragma=journal_mode(wal)&_pragma=synchronous(off)&_pragma=foreign_keys(on)")
	d.openFeed = func(log *slog.Logger) (binlog.Feed, error) {
		config.DB, config.Logger = d.readers, log
		return sqlite.Open(t.Context(), config)
	}
	return d
}

func openPools(t *testing.T, driver, dsn string) *database {
	open := func() *sql.DB {
		db, err := sql.Open(driver, dsn)
		must(t, err)
		t.Cleanup(func() { _ = db.Close() })
		return db
	}
	d := &database{writers: open(), readers: open()}
	d.writers.SetMaxIdleConns(0) // no setting of a schema's script outlives it
	d.readers.SetMaxIdleConns(16)
	return d
}

// brokeConstraint tells the errors that random values must cause from mistakes in a step.
func brokeConstraint(err error) bool {
	const integrity, abortedTransaction = "23", "25P02"
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		return strings.HasPrefix(e.Code, integrity) || e.Code == abortedTransaction
	}
	if e, ok := errors.AsType[*mysqldriver.MySQLError](err); ok {
		return string(e.SQLState[:2]) == integrity
	}
	e, ok := errors.AsType[*sqlitedriver.Error](err)
	return ok && e.Code()&0xff == sqlitelib.SQLITE_CONSTRAINT
}
