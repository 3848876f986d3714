package main

import (
	"context"
	"database/sql"
	"errors"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	mysqldriver "github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/mysql"
	"github.com/freshet-cache/freshet/binlog/postgres"
	"github.com/freshet-cache/freshet/binlog/sqlite"
)

var (
	postgresDSN = regexp.MustCompile(`^(postgres(ql)?://|\s*\w+\s*=)`)
	// The parsers' own errors may quote the password.
	errDSN = errors.New("-dsn and SHOP_DSN take postgres://user:password@host/database, PostgreSQL's keyword=value pairs, " +
		"mysql://user:password@host/database, or with parameters user:password@tcp(host:3306)/database?tls=true")
)

// A database is a pool, and the means to follow its changes.
type database struct {
	dialect
	pool     *sql.DB
	openFeed func(context.Context) (binlog.Feed, error)
	folder   string // SQLite's temporary one
	meter    meter
}

func connect(dsn string) (db *database, err error) {
	switch {
	case dsn == "":
		db, err = connectSQLite()
	case postgresDSN.MatchString(dsn):
		db, err = connectPostgres(dsn)
	default:
		db, err = connectMySQL(dsn)
	}
	if err != nil {
		return nil, err
	}
	// The spare connections are for writes, and for SQLite's feed.
	db.pool.SetMaxOpenConns(maxLoads + 4)
	db.pool.SetMaxIdleConns(maxLoads + 4)
	return db, nil
}

func connectSQLite() (*database, error) {
	folder, err := os.MkdirTemp("", "freshet-shop-")
	if err != nil {
		return nil, err
	}
	pool, err := sql.Open("sqlite", filepath.Join(folder, "shop.db")+"?_pragma=busy_timeout(5000)&_pragma=journal_mode(wal)")
	if err != nil {
		return nil, errors.Join(err, os.Remove(folder))
	}
	openFeed := func(ctx context.Context) (binlog.Feed, error) {
		return sqlite.Open(ctx, sqlite.Config{DB: pool, Tables: tables})
	}
	return &database{dialect: sqliteDialect, pool: pool, openFeed: openFeed, folder: folder}, nil
}

func connectPostgres(dsn string) (*database, error) {
	config, err := pgx.ParseConfig(dsn)
	if err != nil {
		return nil, errDSN
	}
	openFeed := func(ctx context.Context) (binlog.Feed, error) {
		return postgres.Open(ctx, postgres.Config{DSN: dsn, Tables: tables})
	}
	return &database{dialect: postgresDialect, pool: stdlib.OpenDB(*config), openFeed: openFeed}, nil
}

func connectMySQL(dsn string) (*database, error) {
	config, err := parseMySQL(dsn)
	if err != nil {
		return nil, errDSN
	}
	connector, err := mysqldriver.NewConnector(config)
	if err != nil {
		return nil, errDSN
	}
	openFeed := func(ctx context.Context) (binlog.Feed, error) {
		return mysql.Open(ctx, mysql.Config{DSN: dsn, Tables: tables})
	}
	return &database{dialect: mysqlDialect, pool: sql.OpenDB(connector), openFeed: openFeed}, nil
}

// parseMySQL also reads plain URLs, which the feed takes and the driver does not.
func parseMySQL(dsn string) (*mysqldriver.Config, error) {
	if !strings.Contains(dsn, "://") {
		return mysqldriver.ParseDSN(dsn)
	}
	u, err := url.Parse(dsn)
	if err != nil || u.Scheme != "mysql" && u.Scheme != "mariadb" || u.RawQuery != "" || u.Fragment != "" {
		return nil, errDSN
	}
	config := mysqldriver.NewConfig()
	config.Net, config.Addr, config.DBName = "tcp", u.Host, strings.TrimPrefix(u.Path, "/")
	config.User = u.User.Username()
	config.Passwd, _ = u.User.Password()
	return config, nil
}

func (db *database) close() {
	_ = db.pool.Close()
	if db.folder != "" {
		_ = os.RemoveAll(db.folder)
	}
}

// query calls scan for each row of the result.
func (db *database) query(ctx context.Context, scan func(*sql.Rows) error, statement string, args ...any) error {
	defer db.meter.begin(ctx)()
	rows, err := db.pool.QueryContext(ctx, db.bind(statement), args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := scan(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

func (db *database) exec(ctx context.Context, statement string, args ...any) error {
	_, err := db.pool.ExecContext(ctx, db.bind(statement), args...)
	return err
}

// bind puts a statement's placeholders, which are all of its question marks, in
// the database's form.
func (db *database) bind(statement string) string {
	if !db.numbersPlaceholders {
		return statement
	}
	var bound strings.Builder
	for i, part := range strings.Split(statement, "?") {
		if i > 0 {
			bound.WriteString("$" + strconv.Itoa(i))
		}
		bound.WriteString(part)
	}
	return bound.String()
}

// list returns n copies of item with commas between them.
func list(item string, n int) string {
	return strings.TrimPrefix(strings.Repeat(", "+item, n), ", ")
}
