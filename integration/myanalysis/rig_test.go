package myanalysis

import (
	"database/sql"
	"os"
	"strings"
	"testing"

	driver "github.com/go-sql-driver/mysql"

	"github.com/freshet-cache/freshet/binlog/mysql"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/sqlcache"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

var shared = servers.Shared{Kind: servers.MariaDB}

func TestMain(m *testing.M) {
	code := m.Run()
	shared.Close()
	os.Exit(code)
}

// A rig is a database, and a client that watches all its tables.
type rig struct {
	*servers.Database
	client *cache.Client
}

func newRig(t *testing.T, d *servers.Database, statements ...string) *rig {
	t.Helper()
	servers.Exec(t, d.DB, statements...)
	feed, err := mysql.Open(t.Context(), mysql.Config{DSN: d.DSN})
	must(t, err)
	client, err := cache.Open(t.Context(), cache.Options{Feed: feed})
	must(t, err)
	t.Cleanup(func() { _ = client.Close() })
	must(t, client.Sync(t.Context()))
	return &rig{Database: d, client: client}
}

// open returns a handle with one connection.
func (r *rig) open(t *testing.T, adjust func(*driver.Config)) *sql.DB {
	t.Helper()
	config, err := driver.ParseDSN(r.DSN)
	must(t, err)
	if adjust != nil {
		adjust(config)
	}
	connector, err := driver.NewConnector(config)
	must(t, err)
	db, err := sqlcache.Open(r.client, connector, sqlcache.Options{})
	must(t, err)
	db.SetMaxOpenConns(1)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

// alter runs statements behind the handles' backs.
func (r *rig) alter(t *testing.T, statements ...string) {
	t.Helper()
	servers.Exec(t, r.DB, statements...)
	must(t, r.client.Sync(t.Context()))
}

// expect takes what a statement reads, as in "orders users(id)", or "not: " and a part of the reason.
func expect(t *testing.T, db *sql.DB, text, want string) {
	t.Helper()
	explanation, err := sqlcache.Explain(t.Context(), db, text)
	must(t, err)
	var reads []string
	for _, read := range explanation.Reads {
		_, described, _ := strings.Cut(read.Table, ".")
		if len(read.Columns) > 0 {
			described += "(" + strings.Join(read.Columns, ",") + ")"
		}
		reads = append(reads, described)
	}
	got := strings.Join(reads, " ")
	if !explanation.Cached {
		got = "not: " + explanation.Reason
	}
	if part, refused := strings.CutPrefix(want, "not: "); got != want && (!refused || explanation.Cached || !strings.Contains(got, part)) {
		t.Errorf("%s\n got %s\nwant %s", text, got, want)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
