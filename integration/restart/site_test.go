package restart

import (
	"context"
	"database/sql"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	_ "modernc.org/sqlite"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/integration/internal/servers"
	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/sidecar"
)

const relayName = "shop"

var (
	sharedPostgres = servers.Shared{Kind: servers.Postgres}
	sharedMariaDB  = servers.Shared{Kind: servers.MariaDB}
)

func TestMain(m *testing.M) {
	if encoded := os.Getenv(doomedSetup); encoded != "" {
		runDoomedService(encoded)
	}
	// The tests mostly wait, so more of them fit than there are cores.
	if err := flag.Set("test.parallel", "8"); err != nil {
		panic(err)
	}
	m.Run()
	sharedPostgres.Close()
	sharedMariaDB.Close()
}

// A site is a database with its tables, and a folder for the service that caches them.
type site struct {
	setup
	t  *testing.T
	db *sql.DB
}

func newSite(t *testing.T, db *sql.DB, s setup) *site {
	values := make([]string, rows)
	for id := range values {
		values[id] = fmt.Sprintf("(%d, 0)", id)
	}
	servers.Exec(t, db,
		"CREATE TABLE users (id BIGINT PRIMARY KEY, n BIGINT NOT NULL)",
		"CREATE TABLE orders (user_id BIGINT, item BIGINT, n BIGINT NOT NULL, PRIMARY KEY (user_id, item))",
		"INSERT INTO users VALUES "+strings.Join(values, ", "),
		"INSERT INTO orders SELECT id, 1, 0 FROM users")
	s.Dir = t.TempDir()
	return &site{setup: s, t: t, db: db}
}

func onServer(t *testing.T, server *servers.Server) *site {
	d := server.NewDatabase(t)
	return newSite(t, d.DB, setup{Driver: server.Kind().Driver(), DSN: d.DSN, Slot: d.Name})
}

func onPostgres(t *testing.T) *site { return onServer(t, sharedPostgres.Get(t)) }
func onMariaDB(t *testing.T) *site  { return onServer(t, sharedMariaDB.Get(t)) }

func onSQLite(t *testing.T) *site {
	dsn := filepath.Join(t.TempDir(), "test.db") + "?_pragma=busy_timeout(60000)&_pragma=journal_mode(wal)&_pragma=synchronous(off)"
	db, err := sql.Open("sqlite", dsn)
	must(t, err)
	t.Cleanup(func() { _ = db.Close() })
	return newSite(t, db, setup{Driver: "sqlite", DSN: dsn})
}

// onRelay has a sidecar publish the changes of a SQLite database.
func onRelay(t *testing.T) *site {
	s := onSQLite(t)
	direct := s.setup
	s.RelayURL = servers.NewNATS(t).URL()
	b, err := bus.Connect(t.Context(), bus.Config{URL: s.RelayURL, Name: relayName, Logger: s.logger()})
	must(t, err)
	t.Cleanup(b.Close)
	leader := sidecar.New(sidecar.Config{Bus: b, Open: func(ctx context.Context, _ bool) (binlog.Feed, error) {
		return direct.openFeed(ctx, s.db, s.logger())
	}})
	var running sync.WaitGroup
	running.Go(func() { _ = leader.Run(t.Context()) })
	t.Cleanup(running.Wait)
	contract.Eventually(t, "the sidecar's first barrier", func() bool { return !leader.Stats().Proved.IsZero() })
	return s
}

func onEachFeed(t *testing.T, test func(*testing.T, *site)) {
	t.Parallel()
	for name, on := range map[string]func(*testing.T) *site{"Postgres": onPostgres, "MariaDB": onMariaDB, "SQLite": onSQLite, "Relay": onRelay} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, on(t))
		})
	}
}

func (s *site) logger() *slog.Logger { return slog.New(slog.NewTextHandler(s.t.Output(), nil)) }

func (s *site) exec(statements ...string) {
	s.t.Helper()
	servers.Exec(s.t, s.db, statements...)
}

func (s *site) start() *service {
	s.t.Helper()
	sv, err := s.open(s.t.Context(), s.db, s.logger())
	must(s.t, err)
	s.t.Cleanup(func() { must(s.t, sv.client.Close()) })
	return sv
}

// expectFresh compares every entry with the database, and returns how many had to be loaded.
func (s *site) expectFresh(sv *service) (loads int64) {
	s.t.Helper()
	got, err := sv.read(s.t.Context(), rows)
	must(s.t, err)
	truth, err := s.db.QueryContext(s.t.Context(), "SELECT id, max(users.n), sum(orders.n) FROM users JOIN orders ON user_id = id GROUP BY id")
	must(s.t, err)
	defer truth.Close()
	for truth.Next() {
		var id int64
		var want [2]int64
		if must(s.t, truth.Scan(&id, &want[0], &want[1])); got[id] != want {
			s.t.Errorf("user %d and the sum of the orders are %v, want %v", id, got[id], want)
		}
	}
	must(s.t, truth.Err())
	return sv.loads.Swap(0)
}

// run starts a service, reads everything and stops it.
func (s *site) run(wantLoads int64) {
	s.t.Helper()
	sv := s.start()
	if loads := s.expectFresh(sv); loads != wantLoads {
		s.t.Errorf("%d entries were loaded, want %d", loads, wantLoads)
	}
	must(s.t, sv.client.Close())
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
