package follow

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/backoff"
)

const (
	minRetry = 20 * time.Millisecond
	maxRetry = 2 * time.Second
	// A stream that lasted this long was healthy, so its break is retried at once.
	healthyAfter = 5 * time.Second
)

// A Runner gives a feed the life cycle that binlog.Feed describes.
type Runner struct {
	log    *slog.Logger
	closed context.Context
	close  context.CancelFunc

	mu   sync.Mutex    // guards done
	done chan struct{} // nil before Run; closed when Run has returned
}

// NewRunner returns a Runner that reports breaks to log.
func NewRunner(log *slog.Logger) *Runner {
	closed, cancel := context.WithCancel(context.Background())
	return &Runner{log: log, closed: closed, close: cancel}
}

// Run calls stream again and again, with backoff, until ctx ends, the Runner is
// closed or sink fails. One call of stream is one connection: it delivers to
// the sink that it is given until something breaks.
func (r *Runner) Run(ctx context.Context, sink binlog.Sink, stream func(context.Context, binlog.Sink) error) error {
	return r.Once(ctx, func(ctx context.Context) error { return r.repeat(ctx, sink, stream) })
}

// Once is Run for a feed that reconnects in its own way.
func (r *Runner) Once(ctx context.Context, run func(context.Context) error) error {
	if err := r.begin(); err != nil {
		return err
	}
	defer close(r.done)
	ctx, cancel := r.Bind(ctx)
	defer cancel()
	return run(ctx)
}

func (r *Runner) repeat(ctx context.Context, sink binlog.Sink, stream func(context.Context, binlog.Sink) error) error {
	watched := &watchedSink{sink: sink}
	pause := backoff.Backoff{Min: minRetry, Max: maxRetry}
	for {
		began := time.Now()
		err := stream(ctx, watched)
		switch {
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case watched.err != nil:
			return watched.err
		case time.Since(began) > healthyAfter:
			pause.Reset()
		}
		r.log.WarnContext(ctx, "freshet: feed interrupted, reconnecting", "error", err)
		if err := pause.Wait(ctx); err != nil {
			return err
		}
	}
}

func (r *Runner) begin() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.closed.Err() != nil:
		return binlog.ErrClosed
	case r.done != nil:
		return errors.New("binlog: the feed has been run already; open one feed for each client")
	}
	r.done = make(chan struct{})
	return nil
}

// Bind returns a context that also ends, with the cause binlog.ErrClosed, when
// the Runner is closed.
func (r *Runner) Bind(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	if r.closed.Err() != nil {
		cancel(binlog.ErrClosed)
	}
	stop := context.AfterFunc(r.closed, func() { cancel(binlog.ErrClosed) })
	return ctx, func() {
		stop()
		cancel(nil)
	}
}

// Close stops Run and waits for it.
func (r *Runner) Close() {
	r.mu.Lock()
	r.close()
	done := r.done
	r.mu.Unlock()
	if done != nil {
		<-done
	}
}

// A watchedSink tells a failure of the sink, which ends Run, from one of the
// source, which is retried.
type watchedSink struct {
	sink binlog.Sink
	err  error
}

func (s *watchedSink) Apply(ctx context.Context, batch binlog.Batch) error {
	if s.err == nil {
		s.err = s.sink.Apply(ctx, batch)
	}
	return s.err
}
