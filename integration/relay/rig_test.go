package relay

import (
	"context"
	"database/sql"
	"flag"
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	_ "modernc.org/sqlite"

	"github.com/freshet-cache/freshet/binlog/relay"
	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/integration/internal/servers"
	"github.com/freshet-cache/freshet/internal/bus"
)

// patience bounds every wait.
const patience = time.Minute

func TestMain(m *testing.M) {
	if url := os.Getenv(doomedURL); url != "" {
		runDoomedService(url, os.Getenv(doomedDir))
	}
	// The parallel tests mostly wait, so more of them fit than there are cores.
	if err := flag.Set("test.parallel", "8"); err != nil {
		panic(err)
	}
	m.Run()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func bounded(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

// A rig is one name on a NATS server. A copy with another url puts what it starts behind a proxy.
type rig struct {
	t    *testing.T
	nats *servers.NATS
	url  string
	name bus.Name
	db   *sql.DB // nil if there is to be no sidecar
}

// newRig makes the test parallel.
func newRig(t *testing.T, natsConfig ...string) rig {
	t.Parallel()
	return rigOn(t, servers.NewNATS(t, natsConfig...), "shop")
}

func rigOn(t *testing.T, server *servers.NATS, name bus.Name) rig {
	return rig{t: t, nats: server, url: server.URL(), name: name}
}

func (r rig) withDatabase() rig {
	const options = "?_pragma=busy_timeout(60000)&_pragma=synchronous(off)&_pragma=journal_mode(wal)"
	db, err := sql.Open("sqlite", "file:"+filepath.Join(r.t.TempDir(), "test.db")+options)
	must(r.t, err)
	r.t.Cleanup(func() { _ = db.Close() })
	r.db = db
	r.exec("CREATE TABLE users (id INTEGER PRIMARY KEY, email TEXT)", "CREATE TABLE orders (id INTEGER PRIMARY KEY)",
		"CREATE TABLE members (team INTEGER, login TEXT, PRIMARY KEY (team, login))", "CREATE TABLE devices (id TEXT PRIMARY KEY)")
	return r
}

// withAndWithoutSidecar runs test in both ways in which services can share a stream.
func withAndWithoutSidecar(t *testing.T, test func(*testing.T, rig)) {
	t.Parallel()
	t.Run("Sidecar", func(t *testing.T) {
		r := newRig(t).withDatabase()
		r.lead()
		test(t, r)
	})
	t.Run("NoSidecar", func(t *testing.T) { test(t, newRig(t)) })
}

func (r rig) proxied() (rig, *servers.Proxy) {
	proxy := servers.NewProxy(r.t, r.nats.Addr())
	r.url = "nats://" + proxy.Addr()
	return r, proxy
}

func (r rig) exec(statements ...string) {
	r.t.Helper()
	servers.Exec(r.t, r.db, statements...)
}

func (r rig) logger() *slog.Logger { return slog.New(slog.NewTextHandler(r.t.Output(), nil)) }

func (r rig) connect() *bus.Bus {
	r.t.Helper()
	b, err := bus.Connect(r.t.Context(), bus.Config{URL: r.url, Name: r.name, Logger: r.logger()})
	must(r.t, err)
	r.t.Cleanup(b.Close)
	return b
}

func (r rig) subscribe() *relay.Feed {
	r.t.Helper()
	feed, err := relay.Subscribe(r.t.Context(), relay.Config{URL: r.url, Name: string(r.name), NoSidecar: r.db == nil, Logger: r.logger()})
	must(r.t, err)
	r.t.Cleanup(func() { _ = feed.Close() })
	return feed
}

func (r rig) follow() *contract.Follower {
	r.t.Helper()
	return contract.FollowHead(r.t, r.subscribe())
}

func (r rig) publish(b *bus.Bus, subject, text string) uint64 {
	r.t.Helper()
	ack, err := b.JS.Publish(bounded(r.t), subject, []byte(text))
	must(r.t, err)
	return ack.Sequence
}

func (r rig) log() bus.Log {
	r.t.Helper()
	log, err := r.connect().OpenLog(r.t.Context())
	must(r.t, err)
	return log
}

// stored returns the messages that the stream holds.
func (r rig) stored() (messages []*jetstream.RawStreamMsg) {
	r.t.Helper()
	log := r.log()
	for sequence := max(log.State.FirstSeq, 1); sequence <= log.State.LastSeq; sequence++ {
		message, err := log.GetMsg(r.t.Context(), sequence)
		must(r.t, err)
		messages = append(messages, message)
	}
	return messages
}
