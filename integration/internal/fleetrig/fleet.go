package fleetrig

import (
	"cmp"
	"fmt"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// Options describe a Fleet. The zero value is a light load on a sidecar's embedded NATS.
type Options struct {
	// NATS is the URL of a server or cluster. Without it the fleet has room for
	// one sidecar, which embeds the server.
	NATS string
	// MaxStaleness is that of every service. The default is one second.
	MaxStaleness time.Duration
	// WriteEvery is the pause between writes of hot rows, by default 20 ms. The
	// other writers together add three quarters as many.
	WriteEvery time.Duration
	// ReadEvery is the pause between a reader's rounds of 11 Gets, by default 80 ms.
	ReadEvery time.Duration
}

// A Fleet is a database under write load, with the sidecars and services that a
// test starts on it. Its methods are for one goroutine at a time.
type Fleet struct {
	Database *servers.Database
	// URL is that of NATS.
	URL string
	// Services are those that have been started, and not stopped or killed.
	Services []*Service

	owner     testing.TB // processes last as long as this test, whichever subtest starts them
	options   Options
	driver    string
	natsFlags []string
	history   *history
	named     map[string]int
}

// New creates a database on server and starts the writers. The test fails in the
// end if a read was wrong, unless TakeTally has taken it.
func New(t testing.TB, server *servers.Server, options Options) *Fleet {
	t.Helper()
	program(t) // before the writers compete with the compiler
	options.MaxStaleness = cmp.Or(options.MaxStaleness, time.Second)
	options.WriteEvery = cmp.Or(options.WriteEvery, 20*time.Millisecond)
	options.ReadEvery = cmp.Or(options.ReadEvery, 80*time.Millisecond)
	f := &Fleet{
		Database: server.NewDatabase(t), URL: options.NATS, natsFlags: []string{"--nats", options.NATS},
		owner: t, options: options, driver: server.Kind().Driver(), named: make(map[string]int),
		history: &history{maxStaleness: options.MaxStaleness, acks: make(map[int64][]ack)},
	}
	if f.URL == "" {
		addr := servers.FreeAddr(t)
		f.URL, f.natsFlags = "nats://"+addr, []string{"--nats-listen", addr, "--data-dir", t.TempDir()}
	}
	createTables(t, f.Database)
	f.startWriters(t)
	t.Cleanup(func() { expectSound(t, f.TakeTally()) })
	return f
}

// StartServices starts three services like the given one, which call Sync often,
// seldom and never. It waits until they serve hits and hold the slow and cold rows.
func (f *Fleet) StartServices(t testing.TB, options ServiceOptions) {
	t.Helper()
	for _, options.SyncEvery = range []time.Duration{150 * time.Millisecond, 700 * time.Millisecond, 0} {
		f.StartService(t, options)
	}
	f.AwaitRecovery(t)
	for _, s := range f.Services {
		s.Audit(t)
	}
}

func (f *Fleet) newName(sort string) string {
	f.named[sort]++
	return fmt.Sprint(sort, " ", f.named[sort])
}
