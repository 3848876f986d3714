package postgres

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pglogrepl"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/follow"
)

// A session is one unbroken stream from one server, with the connections that
// query the same server beside it.
type session struct {
	src     *source
	port    follow.Port
	server  server
	history string
	alive   context.Context
	end     context.CancelCauseFunc

	stream   *stream
	began    pglogrepl.LSN // where the stream did
	queue    *queue
	progress follow.Progress[progress]

	// polls is apart from barriers so that reading a large catalog delays no commit.
	polls  *line
	seen   snapshot // the latest of deliver's
	seenAt time.Time

	barriers   *line // its turn guards inspected and mayNotEmit
	inspected  inspection
	mayNotEmit bool
	passed     atomic.Pointer[head] // of a barrier whose rows were applied
}

// connectSession returns a session that can query, but has no stream yet.
func connectSession(ctx context.Context, src *source) (*session, error) {
	conn, srv, err := src.connect(ctx)
	if err != nil {
		return nil, err
	}
	s := &session{src: src, server: srv}
	s.alive, s.end = context.WithCancelCause(ctx)
	s.polls = newLine(src, srv, s.end)
	s.barriers = newLine(src, srv, s.end)
	s.polls.conn = conn
	return s, nil
}

// run applies the first batch, calls live, and works until one of its parts
// fails. It returns that failure.
func (s *session) run(first []binlog.Change, apply applier, live func()) error {
	watched := s.queue.currentSchema()
	start := position{s.history, s.progress.Get().told, watched.mark()}
	deliver := func(ctx context.Context) error {
		if err := apply(first, start, watched); err != nil {
			return err
		}
		live()
		return s.deliver(ctx, apply)
	}
	var parts sync.WaitGroup
	for _, part := range []func(context.Context) error{s.read, deliver, s.stream.heartbeat, s.advanceSlot, s.inspectUnasked} {
		parts.Go(func() { s.end(part(s.alive)) })
	}
	<-s.alive.Done()
	s.stream.close() // at once: a sink that is stuck must not hold up the server
	parts.Wait()
	return context.Cause(s.alive)
}

// close may be called whether or not the session has run.
func (s *session) close(cause error) {
	s.end(cause)
	if s.stream != nil {
		s.stream.close()
	}
	s.polls.close()
	s.barriers.close()
}

// every calls step at intervals until it fails or ctx ends.
func every(ctx context.Context, interval time.Duration, step func() error) error {
	tick := time.NewTicker(interval)
	defer tick.Stop()
	for {
		select {
		case <-tick.C:
			if err := step(); err != nil {
				return err
			}
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
