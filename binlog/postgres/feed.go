package postgres

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/follow"
)

// port is embedded under a name that is not exported.
type port = follow.Port

// A Feed follows one PostgreSQL database. While it runs it holds one replication
// connection and two ordinary ones.
type Feed struct {
	port
	src    *source
	runner *follow.Runner
	schema atomic.Pointer[schema] // the latest handed out
	state  follow.Progress[state] // set only by Run
}

var _ binlog.Feed = (*Feed)(nil)

// state tells barriers whether there is a session to ask.
type state struct {
	live    *session
	failed  int   // attempts to start one
	err     error // of the last such attempt
	stopped bool
}

// Open checks the server, the role and the tables, and creates the feed's
// publication. Its error lists all that is wrong, each with the fix.
func Open(ctx context.Context, config Config) (*Feed, error) {
	f, err := open(ctx, config)
	if err != nil {
		return nil, fmt.Errorf("postgres: %w", err)
	}
	return f, nil
}

func open(ctx context.Context, config Config) (*Feed, error) {
	src, err := config.source()
	if err != nil {
		return nil, err
	}
	conn, srv, err := src.connect(ctx)
	if err != nil {
		return nil, err
	}
	defer hangUp(conn)
	src.namePublication(srv)

	found, err := src.check(ctx, conn, srv)
	if err != nil {
		return nil, err
	}
	if err := found.err(); err != nil {
		return nil, err
	}
	watched, err := src.prepare(ctx, conn, srv)
	if err != nil {
		return nil, err
	}
	src.logLeftOut(ctx, watched.leftOut, nil)
	for _, advice := range found.advice {
		src.log.InfoContext(ctx, "freshet: "+advice.problem, "fix", advice.fix)
	}
	f := &Feed{port: follow.NewPort(src.slot != ""), src: src, runner: follow.NewRunner(src.log)}
	f.schema.Store(watched)
	return f, nil
}

// Catalog describes the tables that the feed watches now.
func (f *Feed) Catalog() *binlog.Catalog { return f.schema.Load().catalog }

// Run implements [binlog.Feed]. It can continue from a position only with Config.Slot.
func (f *Feed) Run(ctx context.Context, from binlog.Position, sink binlog.Sink) error {
	mark := bookmark{at: decodePosition(from), gap: binlog.CauseResync}
	if from == "" {
		mark.gap = binlog.CauseStart
	}
	ran := false
	err := f.runner.Run(ctx, sink, func(ctx context.Context, sink binlog.Sink) error {
		ran = true
		err := f.follow(ctx, sink, &mark)
		if errors.Is(err, errUnreadable) {
			mark.at = position{}
		}

		next := f.state.Get()
		if next.live == nil {
			next.failed++
		}
		next.live, next.err = nil, err
		f.state.Set(next)
		return fmt.Errorf("postgres: %w", err)
	})
	if ran {
		f.state.Set(state{stopped: true, err: fmt.Errorf("the feed has stopped: %w", err)})
	}
	return err
}

// follow runs one session, and moves mark with each batch applied.
func (f *Feed) follow(ctx context.Context, sink binlog.Sink, mark *bookmark) (err error) {
	s, err := connectSession(ctx, f.src)
	if err != nil {
		return err
	}
	defer func() { s.close(err) }()
	s.port, s.inspected.leftOut = f.port, f.schema.Load().leftOut
	changes, err := s.start(s.alive, *mark)
	if err != nil {
		return err
	}

	// The sink gets Run's context: a break of the session must not look like its failure.
	apply := func(changes []binlog.Change, at position, watched *schema) error {
		batch := binlog.Batch{Changes: changes, Position: at.encode()}
		if mark.schema == nil || watched.catalog != mark.schema.catalog {
			batch.Catalog = watched.catalog
		}
		f.schema.Store(watched)
		if err := sink.Apply(ctx, batch); err != nil {
			return err
		}
		mark.at, mark.schema, mark.gap = at, watched, binlog.CauseResync
		return nil
	}
	return s.run(changes, apply, func() {
		next := f.state.Get()
		next.live = s
		f.state.Set(next)
	})
}

// Barrier implements [binlog.Feed]. On a database where no transaction has ended
// since the last one, it costs one query and writes nothing.
func (f *Feed) Barrier(ctx context.Context) error {
	ctx, cancel := f.runner.Bind(ctx)
	defer cancel()
	broken, err := f.barrier(ctx, nil)
	if broken != nil && ctx.Err() == nil {
		// The next session is mostly moments away, and its first batch settles the matter.
		_, err = f.barrier(ctx, broken)
	}
	switch {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case err != nil:
		return fmt.Errorf("postgres: barrier: %w", err)
	default:
		return nil
	}
}

// barrier asks a session other than past, and returns it if it ended meanwhile.
func (f *Feed) barrier(ctx context.Context, past *session) (broken *session, err error) {
	failed := f.state.Get().failed
	usable := func(st state) bool { return st.live != nil && st.live != past }
	st, err := f.state.Wait(ctx, func(st state) bool { return usable(st) || st.stopped || st.failed > failed })
	if err != nil {
		return nil, err
	}
	if !usable(st) {
		return nil, st.err
	}
	s := st.live
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.alive, cancel)()
	if err = s.barrier(ctx); err == nil || s.alive.Err() == nil {
		return nil, err
	}
	if err = context.Cause(s.alive); errors.Is(err, errSilent) {
		return nil, err // the caller has waited long enough
	}
	return s, err
}

// Close stops Run and closes the feed's connections. The publication and a
// durable slot stay: see [Remove].
func (f *Feed) Close() error {
	f.runner.Close()
	return nil
}
