package querybench

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/mysql"
	"github.com/freshet-cache/freshet/binlog/postgres"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

const (
	tableRows = 100_000
	hotRows   = 1000
	cacheName = "queries"

	// Every read has one parameter, and the columns of a user.
	lookUp = "SELECT id, name, email, visits, joined FROM users WHERE id = $1"
	update = "UPDATE users SET visits = visits + 1 WHERE id = $1"
)

func startServer(b *testing.B, kind servers.Kind) *servers.Server {
	server := servers.New(b, kind)
	numbers, analyze := "generate_series(1, %d) seq", "VACUUM ANALYZE users"
	function := "CREATE FUNCTION twice(n int) RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN 2 * n; END'"
	if kind == servers.MariaDB {
		numbers, analyze = "seq_1_to_%d", "ANALYZE TABLE users"
		function = "CREATE FUNCTION twice(n int) RETURNS int NO SQL RETURN 2 * n"
	}
	servers.Exec(b, server.DB(),
		"CREATE TABLE users (id bigint PRIMARY KEY, name varchar(40) NOT NULL, email varchar(80) NOT NULL, visits int NOT NULL, joined timestamp NOT NULL)",
		"INSERT INTO users SELECT seq, concat('User ', seq), concat('user', seq, '@example.com'), 0, '2024-01-10 12:00:00' FROM "+fmt.Sprintf(numbers, tableRows),
		analyze, function)
	return server
}

// A rig has one driver's handles, all with default options.
type rig struct {
	stack
	client *cache.Client
	// twin is as bare as bare, and shows how far two equal handles differ.
	bare, twin, wrapped handle
}

func newRig(b *testing.B, server *servers.Server, s stack) *rig {
	var feed binlog.Feed
	var err error
	quiet := slog.New(slog.DiscardHandler)
	if server.Kind() == servers.Postgres {
		feed, err = postgres.Open(b.Context(), postgres.Config{DSN: server.DSN(), Logger: quiet})
	} else {
		feed, err = mysql.Open(b.Context(), mysql.Config{DSN: server.DSN(), Logger: quiet})
	}
	must(b, err)
	client, err := cache.Open(b.Context(), cache.Options{Feed: feed})
	must(b, err)
	b.Cleanup(func() { must(b, client.Close()) })
	must(b, client.Sync(b.Context()))
	return &rig{s, client, s.open(b, server, nil), s.open(b, server, nil), s.open(b, server, client)}
}

func (r *rig) stats() cache.Stats { return r.client.Stats().Caches[cacheName] }

// warm caches the hot rows.
func (r *rig) warm(b *testing.B) {
	must(b, r.client.Sync(b.Context()))
	side{hotRows, overHotRows(b.Context(), r.wrapped.read(b, lookUp))}.turn(b)
}

// overHotRows makes each call for the next of the hot rows.
func overHotRows(ctx context.Context, do call) func() error {
	var id int64
	return func() error {
		id = id%hotRows + 1
		return do(ctx, id)
	}
}

// lookUpWith returns lookUp with another expression for one column.
func lookUpWith(column, expression string) string {
	return strings.Replace(lookUp, column, expression, 1)
}
