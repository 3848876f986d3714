package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/embedded"
	"github.com/freshet-cache/freshet/internal/monitor"
	"github.com/freshet-cache/freshet/internal/redisconn"
	"github.com/freshet-cache/freshet/internal/retry"
	"github.com/freshet-cache/freshet/internal/sidecar"
	"github.com/freshet-cache/freshet/internal/source"
	"github.com/freshet-cache/freshet/internal/status"
	"github.com/freshet-cache/freshet/internal/tier"
)

// stopTimeout bounds a shutdown. What is cut short then is as safe as after kill -9.
const stopTimeout = 5 * time.Second

// Config describes a sidecar's process.
type Config struct {
	Source source.Source
	// Without a URL in NATS, Embedded describes the server to run.
	NATS     NATS
	Embedded embedded.Config
	Storage  bus.Storage
	Redis    Redis
	// Listen is the address of the HTTP endpoints.
	Listen string
	Log    *slog.Logger
}

type daemon struct {
	Config
	bus     *bus.Bus
	sidecar *sidecar.Sidecar
	watch   *watch
	redis   *redisconn.Conn // nil without a server
	keeper  *tier.Keeper    // likewise
	queue   *retry.Queue    // nil without templates
	closers []func()
}

// Run fails if the sidecar cannot start. After that it works through every
// outage until ctx ends, and then returns nil within stopTimeout.
func Run(ctx context.Context, config Config) error {
	d := &daemon{Config: config}
	d.NATS.Name = cmp.Or(d.NATS.Name, bus.DefaultName)
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		err = d.run(ctx)
	}()
	select {
	case <-done:
		if ctx.Err() == nil {
			return err
		}
	case <-ctx.Done():
		config.Log.InfoContext(ctx, "freshet: stopping")
		select {
		case <-done:
		case <-time.After(stopTimeout):
			config.Log.WarnContext(ctx, "freshet: not waiting any longer for NATS or the database to answer")
		}
	}
	config.Log.InfoContext(ctx, "freshet: stopped")
	return nil
}

func (d *daemon) atExit(closer func()) { d.closers = append(d.closers, closer) }

func (d *daemon) run(ctx context.Context) error {
	defer func() {
		for _, closer := range slices.Backward(d.closers) {
			closer()
		}
	}()
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", d.Listen)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --listen", err)
	}
	d.atExit(func() { _ = listener.Close() })
	if err := d.start(ctx); err != nil {
		return err
	}

	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return d.serve(ctx, listener) })
	group.Go(func() error { return d.watch.poll(ctx) })
	group.Go(func() error {
		if err := d.checkPeers(ctx); err != nil {
			return err
		}
		if d.queue != nil {
			group.Go(func() error { return d.queue.Run(ctx) })
		}
		return d.sidecar.Run(ctx)
	})
	return group.Wait()
}

// start checks all that can be wrong, and builds the parts.
func (d *daemon) start(ctx context.Context) error {
	findings, err := d.checkSource(ctx)
	if err != nil {
		return err
	}
	ranBefore, err := d.Source.SlotExists(ctx)
	if err != nil {
		return err
	}
	if err := d.connect(ctx); err != nil {
		return err
	}
	if err := d.connectRedis(ctx); err != nil {
		return err
	}
	if err := d.prepareDeletes(ctx, findings); err != nil {
		return err
	}
	feeds := &opener{source: &d.Source, log: d.Log}
	config := sidecar.Config{Bus: d.bus, Open: feeds.open, RanBefore: ranBefore}
	if d.keeper != nil {
		config.Shared = d.keeper.Run
	}
	d.sidecar = sidecar.New(config)
	d.watch = newWatch(d)
	log := d.Log.With("name", d.bus.Name, "id", d.sidecar.Stats().ID, "product", d.Source.Product(), "database", d.Source.Database())
	if d.Source.Slot != "" {
		log = log.With("slot", d.Source.Slot)
	}
	log.InfoContext(ctx, "freshet: starting")
	return status.Serve(d.bus, func() status.Report { return d.watch.snapshot().Report })
}

func (d *daemon) serve(ctx context.Context, listener net.Listener) error {
	server := monitor.NewServer(d.watch.snapshot, d.Log)
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	d.Log.InfoContext(ctx, "freshet: serving /healthz, /readyz and /metrics", "url", "http://"+listener.Addr().String())
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("serving on --listen: %w", err)
	}
	return nil
}
