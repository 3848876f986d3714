package pganalysis

import (
	"context"
	_ "embed"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/freshet-cache/freshet/binlog/postgres"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/pgxcache"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

//go:embed schema.sql
var schema string

var server = servers.Shared{Kind: servers.Postgres}

func TestMain(m *testing.M) {
	defer server.Close()
	m.Run()
}

// A rig has one connection, so that a test can see what an analysis left behind.
type rig struct {
	*servers.Database
	client *cache.Client
	bare   *pgxpool.Pool
	pool   *pgxcache.Pool
}

func newRig(t *testing.T, script string) *rig {
	r := newClient(t, script)
	must(t, r.connect(t, nil))
	return r
}

func newClient(t *testing.T, script string) *rig {
	r := &rig{Database: server.Get(t).NewDatabase(t)}
	servers.Exec(t, r.DB, script, "RESET ALL")
	quiet := slog.New(slog.DiscardHandler)
	feed, err := postgres.Open(t.Context(), postgres.Config{DSN: r.DSN, Logger: quiet})
	must(t, err)
	r.client, err = cache.Open(t.Context(), cache.Options{Feed: feed, Logger: quiet})
	must(t, err)
	t.Cleanup(func() { _ = r.client.Close() })
	must(t, r.client.Sync(t.Context()))
	return r
}

func (r *rig) connect(t *testing.T, settings map[string]string) error {
	config, err := pgxpool.ParseConfig(r.DSN)
	must(t, err)
	config.MaxConns, config.ConnConfig.RuntimeParams = 1, settings
	// A statement that pgx has prepared would not see that its table is shadowed.
	config.ConnConfig.DefaultQueryExecMode = pgx.QueryExecModeDescribeExec
	r.bare, err = pgxpool.NewWithConfig(context.Background(), config)
	must(t, err)
	t.Cleanup(r.bare.Close)
	r.pool, err = pgxcache.New(r.client, r.bare, pgxcache.Options{})
	return err
}

// write goes around the middleware.
func (r *rig) write(t *testing.T, statements ...string) {
	t.Helper()
	servers.Exec(t, r.DB, statements...)
	must(t, r.client.Sync(t.Context()))
}

// explain gives the reads, as in "orders users(id,name)", or the reason after "not cached: ".
func (r *rig) explain(t *testing.T, text string) string {
	t.Helper()
	e, err := r.pool.Explain(t.Context(), text)
	must(t, err)
	if !e.Cached {
		return "not cached: " + e.Reason
	}
	var reads []string
	for _, read := range e.Reads {
		table := strings.TrimPrefix(read.Table, "public.")
		if len(read.Columns) > 0 {
			table += "(" + strings.Join(read.Columns, ",") + ")"
		}
		reads = append(reads, table)
	}
	return strings.Join(reads, " ")
}

func (r *rig) expectReads(t *testing.T, cases [][2]string) {
	t.Helper()
	for _, c := range cases {
		if got := r.explain(t, c[0]); got != c[1] {
			t.Errorf("%.300s\n got %s\nwant %s", c[0], got, c[1])
		}
	}
}

func (r *rig) expectReasons(t *testing.T, cases [][2]string) {
	t.Helper()
	for _, c := range cases {
		if got := r.explain(t, c[0]); !strings.HasPrefix(got, "not cached") || !strings.Contains(got, c[1]) {
			t.Errorf("%.300s\n got %s\nwant a reason with %q", c[0], got, c[1])
		}
	}
}

// read gives the rows or the error as text, and whether they came from the cache.
func (r *rig) read(t *testing.T, text string, args ...any) (result string, hit bool) {
	before := r.hits()
	rows, _ := r.pool.Query(t.Context(), text, args...)
	values, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) ([]any, error) { return row.Values() })
	if err != nil {
		return err.Error(), false
	}
	return fmt.Sprint(values), r.hits() > before
}

func (r *rig) hits() uint64 { return r.client.Stats().Caches["queries"].Hits }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
