package relay

import (
	"context"
	"crypto/rand"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/fleet"
	"github.com/freshet-cache/freshet/internal/follow"
)

// port is embedded under a name that is not exported.
type port = fleet.Port

// A Feed follows one database's stream, over one connection to NATS. Its
// positions are places in the stream. A commit too large for one message comes
// in several batches.
type Feed struct {
	port
	bus    *bus.Bus
	hasLog bool
	origin string
	runner *follow.Runner
	sender *sender

	catalog  atomic.Pointer[binlog.Catalog]
	progress follow.Progress[progress]
	applying atomic.Bool
	close    func() error
}

var _ binlog.Feed = (*Feed)(nil)

// progress is how far the sink has come.
type progress struct {
	cursor     bus.Cursor
	reconnects uint64
	err        error // why the last session ended, until the next has begun
	stopped    bool
}

// Subscribe connects to NATS. It fails if config is wrong or NATS refuses it,
// but not because NATS or the sidecar is down: the feed then starts when they do.
func Subscribe(ctx context.Context, config Config) (*Feed, error) {
	b, err := config.connect(ctx)
	if err != nil {
		return nil, fmt.Errorf("relay: %w", err)
	}
	f := &Feed{bus: b, hasLog: !config.NoSidecar, origin: rand.Text()[:16], runner: follow.NewRunner(b.Log)}
	f.port, f.sender = fleet.NewPort(link{f}), newSender(b, f.origin, config.NoSidecar, f.mask)
	f.close = sync.OnceValue(func() error {
		defer b.Close()
		f.runner.Close()
		return f.sender.close()
	})
	if f.hasLog {
		f.catalog.Store(f.peekCatalog(ctx))
	}
	return f, nil
}

// peekCatalog returns nil on any failure, which Run will meet again and report.
func (f *Feed) peekCatalog(ctx context.Context) *binlog.Catalog {
	log, err := f.bus.OpenLog(ctx)
	if err != nil {
		return nil
	}
	head, err := f.bus.Head(ctx, log)
	if err != nil || head.Catalog == "" {
		return nil
	}
	catalog, _ := f.bus.Catalog(ctx, head.Catalog)
	return catalog
}

// Catalog describes the tables that the sidecar watches. It is nil until one has been heard.
func (f *Feed) Catalog() *binlog.Catalog { return f.catalog.Load() }

// Run implements [binlog.Feed]. What services pass to Invalidate arrives as
// changes with [binlog.CauseInvalidate].
func (f *Feed) Run(ctx context.Context, from binlog.Position, sink binlog.Sink) error {
	return f.runner.Once(ctx, func(ctx context.Context) error {
		r := reader{feed: f, sink: sink}
		follower := bus.Follower{Bus: f.bus, From: bus.ParseCursor(from), Create: !f.hasLog, NoCatalogs: !f.hasLog, Take: r.take, Broke: f.noteBreak}
		err := follower.Run(ctx)
		f.progress.Set(progress{stopped: true, err: fmt.Errorf("the feed has stopped: %w", err)})
		return err
	})
}

func (f *Feed) noteBreak(err error) {
	p := f.progress.Get()
	p.err = err
	f.progress.Set(p)
}

// Close stops Run, makes a last attempt to send the invalidations that are
// queued, and disconnects. It fails if some are left that are not on disk.
func (f *Feed) Close() error { return f.close() }
