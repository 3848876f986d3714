package soak

import (
	"database/sql"
	"path/filepath"
	"testing"

	_ "modernc.org/sqlite" // registers "sqlite"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// A site is all that runs in one soak. Its methods are for the test's own goroutine.
type site struct {
	*testing.T
	plan
	history  *history
	writers  *writers
	services []*service
	// faults are those that can befall the site, and happened counts them by name.
	faults   []fault
	happened map[string]int
	outages  int

	// SQLite has neither of these.
	sidecars *sidecars
	target   *target
}

// newSite creates the tables and starts the writers.
func newSite(t *testing.T, p plan, driver, dsn string) *site {
	db, err := sql.Open(driver, dsn)
	must(t, err)
	t.Cleanup(func() { _ = db.Close() })
	createTables(t, bounded(db), driver, p.terrain)
	s := &site{T: t, plan: p, history: newHistory(p.terrain.items(), fleetrig.Now()), happened: make(map[string]int)}
	s.writers = &writers{db: db, driver: driver, history: s.history}
	s.writers.start(t, p)
	return s
}

func (s *site) addService(r role) *service {
	r.Seed, r.Terrain, r.ReadEvery, r.Driver = s.seed<<32+uint64(len(s.services))<<16, s.terrain, s.readEvery, s.writers.driver
	added := &service{role: r, history: s.history}
	added.start(s.T)
	s.services = append(s.services, added)
	s.faults = append(s.faults, s.serviceFaults(added)...)
	return added
}

func sqliteDSN(t *testing.T) string {
	return "file:" + filepath.Join(t.TempDir(), "soak.db") +
		"?_txlock=immediate&_pragma=busy_timeout(30000)&_pragma=journal_mode(wal)&_pragma=synchronous(off)"
}

// onSQLite gives each service a feed of its own on one file.
func onSQLite(t *testing.T, p plan) *site {
	dsn := sqliteDSN(t)
	s := newSite(t, p, "sqlite", dsn)
	s.addService(role{Name: "audited service", DSN: dsn, AuditEvery: p.auditEvery})
	s.addService(role{Name: "small service", DSN: dsn, SyncEvery: p.syncEvery, MaxEntries: 3 * int(p.terrain.items())})
	s.addService(role{Name: "warm service", DSN: dsn, SyncEvery: 2 * p.syncEvery, Dir: t.TempDir()})
	return s
}

// onServer puts a proxy on every connection, so that each can be broken by itself.
func onServer(t *testing.T, p plan, kind servers.Kind) *site {
	fleetrig.Command(t) // builds it before the load competes with the compiler
	settings, middleware := []string{"transaction-isolation=READ-COMMITTED"}, "sqlcache"
	if kind == servers.Postgres {
		settings, middleware = nil, "pgxcache"
	}
	database, nats, redis := servers.New(t, kind, settings...), servers.NewNATS(t), servers.NewRedis(t)
	via := func(addr string) *servers.Proxy { return servers.NewProxy(t, addr) }
	writing, loading, feeding, publishing := via(database.Addr()), via(database.Addr()), via(database.Addr()), via(database.Addr())
	sharing, deleting := via(redis.Addr()), via(redis.Addr())
	relaying, relayingWarm := via(nats.Addr()), via(nats.Addr())

	s := newSite(t, p, kind.Driver(), database.DSNVia(writing.Addr()))
	s.target = &target{redis: redis, writers: s.writers}
	s.sidecars = startSidecars(t, nats,
		"--source", database.DSNVia(publishing.Addr()), "--tables", "items,marks", "--columns", "items.version",
		"--redis", "redis://"+deleting.Addr(), "--delete", "marks="+markPrefix+"{id}",
		"--tries", "1000", "--retry-min-delay", "100ms", "--retry-max-delay", "500ms")

	dsn, feedDSN, tier := database.DSNVia(loading.Addr()), database.DSNVia(feeding.Addr()), "redis://"+sharing.Addr()
	relayed := s.addService(role{
		Name: "relayed service", DSN: dsn, NATS: "nats://" + relaying.Addr(), Redis: tier,
		Middleware: middleware, SyncEvery: p.syncEvery,
	})
	warm := s.addService(role{
		Name: "warm relayed service", DSN: dsn, NATS: "nats://" + relayingWarm.Addr(), Redis: tier,
		Dir: t.TempDir(), AuditEvery: p.auditEvery,
	})
	direct := s.addService(role{
		Name: "direct service", DSN: dsn, FeedDSN: feedDSN, MaxEntries: 3 * int(p.terrain.items()),
		Middleware: "sqlcache", SyncEvery: 10 * p.syncEvery, AuditEvery: p.auditEvery,
	})
	s.addService(role{Name: "warm direct service", DSN: dsn, FeedDSN: feedDSN, Slot: "warm", Dir: t.TempDir(), SyncEvery: p.syncEvery})

	s.faults = append(s.faults, s.serverFaults(database, nats, redis, relayed)...)
	s.faults = append(s.faults, s.sidecarFaults()...)
	for _, l := range []link{
		{"writers to database", writing, nil},
		{"loaders to database", loading, nil},
		{"direct feeds to database", feeding, direct},
		{"sidecars to database", publishing, relayed},
		{"first sidecar to NATS", s.sidecars.first.nats, nil},
		{"second sidecar to NATS", s.sidecars.second.nats, nil},
		{"relayed service to NATS", relaying, relayed},
		{"warm relayed service to NATS", relayingWarm, warm},
		{"services to Redis", sharing, nil},
		{"sidecars to Redis", deleting, nil},
	} {
		s.faults = append(s.faults, s.linkFaults(l)...)
	}
	return s
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
