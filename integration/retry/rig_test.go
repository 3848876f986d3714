package retry

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/retry"
	"github.com/freshet-cache/freshet/internal/wire"
)

var catalog = &binlog.Catalog{Tables: []binlog.Table{
	{Name: users, Unqualified: true, Columns: []binlog.Column{{Name: "id", Kind: binlog.KindNumber, Watched: true}}},
}}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A rig is a server with a log, to which the test publishes as a sidecar would.
type rig struct {
	*testing.T
	server   server // nil for a cluster
	url      string
	replicas int
	bus      *bus.Bus

	mu  sync.Mutex // guards log
	log strings.Builder
}

func newRig(t *testing.T, s server) *rig {
	r := newRigAt(t, s.URL(), 1)
	r.server = s
	return r
}

func newRigAt(t *testing.T, url string, replicas int) *rig {
	r := &rig{T: t, url: url, replicas: replicas}
	t.Cleanup(func() {
		if strings.Contains(r.logged(), secret) {
			t.Error("the log holds row data")
		}
		if t.Failed() {
			t.Log(r.logged())
		}
	})
	r.bus = r.connect()
	_, err := r.bus.EnsureLog(t.Context())
	must(t, err)
	return r
}

func (r *rig) Write(line []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.log.Write(line)
}

func (r *rig) logged() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.log.String()
}

func (r *rig) logger() *slog.Logger { return slog.New(slog.NewTextHandler(r, nil)) }

func (r *rig) connect() *bus.Bus {
	b, err := bus.Connect(r.Context(), bus.Config{URL: r.url, Storage: bus.Storage{Replicas: r.replicas}, Logger: r.logger()})
	must(r, err)
	r.Cleanup(b.Close)
	return b
}

func (r *rig) publish(changes ...binlog.Change) {
	r.Helper()
	var id string
	r.await("the bucket", func() bool {
		var err error
		id, err = r.bus.PutCatalog(r.Context(), catalog)
		return err == nil
	})
	for len(changes) > 0 {
		var data []byte
		data, changes = wire.AppendChanges(nil, wire.Message{Term: 1, Catalog: id, Changes: changes}, "", r.bus.MessageLimit())
		r.store("changes", string(data))
	}
}

func (r *rig) store(ending, data string) {
	r.Helper()
	_, err := r.bus.Publish(r.Context(), r.bus.Name.Subject(ending), []byte(data))
	must(r, err)
}

func (r *rig) storeRetry(id string) {
	r.Helper()
	r.store("retry.a", `{"version":1,"change":{"op":"delete","table":"users","old":{"id":"`+id+`"}},"tries":0}`)
}

// background runs job until stop is called or the test ends.
func (r *rig) background(job func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(r.Context())
	ended := make(chan error, 1)
	go func() { ended <- job(ctx) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-ended; !errors.Is(err, context.Canceled) {
			r.Errorf("the job ended with %v", err)
		}
	})
	r.Cleanup(stop)
	return stop
}

// A process is a queue on a connection of its own.
type process struct {
	*retry.Queue
	bus  *bus.Bus
	stop func()
}

// start runs a queue that by default is named "a", and tries often and for long.
func (r *rig) start(options retry.Options) process {
	options.Name, options.Tries = cmp.Or(options.Name, "a"), cmp.Or(options.Tries, 10_000)
	options.MinDelay = cmp.Or(options.MinDelay, 20*time.Millisecond)
	options.MaxDelay = cmp.Or(options.MaxDelay, 4*options.MinDelay)
	b := r.connect()
	queue, err := retry.New(b, options)
	must(r, err)
	return process{queue, b, r.background(queue.Run)}
}
