package relay

import (
	"context"
	"sync"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/sqlite"
	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/internal/sidecar"
)

// A leader is a running sidecar.
type leader struct {
	*sidecar.Sidecar
	stop func()
}

// leadWith returns once a barrier has passed, so that the stream holds all earlier commits.
func (r rig) leadWith(open func(context.Context) (binlog.Feed, error)) leader {
	r.t.Helper()
	b := r.connect()
	s := sidecar.New(sidecar.Config{Bus: b, Open: func(ctx context.Context, _ bool) (binlog.Feed, error) { return open(ctx) }})
	ctx, cancel := context.WithCancel(context.WithoutCancel(r.t.Context()))
	var running sync.WaitGroup
	running.Go(func() { _ = s.Run(ctx) })
	stop := func() {
		cancel()
		running.Wait()
		b.Close()
	}
	r.t.Cleanup(stop)
	contract.Eventually(r.t, "the sidecar's first barrier", func() bool {
		stats := s.Stats()
		return stats.Leading && !stats.Proved.IsZero()
	})
	return leader{s, stop}
}

func (r rig) lead() leader {
	r.t.Helper()
	return r.leadHooked(hooks{})
}

func (r rig) leadHooked(h hooks) leader {
	r.t.Helper()
	return r.leadWith(func(ctx context.Context) (binlog.Feed, error) {
		feed, err := sqlite.Open(ctx, sqlite.Config{DB: r.db, Logger: r.logger()})
		return hookedFeed{feed, h}, err
	})
}

// hooks, where set, run before a sidecar's feed does the same.
type hooks struct {
	barrier func(context.Context) error
	apply   func(binlog.Batch)
}

type hookedFeed struct {
	binlog.Feed
	hooks
}

func (f hookedFeed) Barrier(ctx context.Context) error {
	if f.barrier != nil {
		if err := f.barrier(ctx); err != nil {
			return err
		}
	}
	return f.Feed.Barrier(ctx)
}

func (f hookedFeed) Run(ctx context.Context, from binlog.Position, sink binlog.Sink) error {
	return f.Feed.Run(ctx, from, hookedSink{sink, f.hooks})
}

type hookedSink struct {
	binlog.Sink
	hooks
}

func (s hookedSink) Apply(ctx context.Context, batch binlog.Batch) error {
	if s.apply != nil {
		s.apply(batch)
	}
	return s.Sink.Apply(ctx, batch)
}
