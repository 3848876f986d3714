package mysql

import (
	"context"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/follow"
)

// echoPeriod is the least time after which unproven changes are sent again.
const echoPeriod = time.Second

// backlogNap lets commits gather while the reader works off a backlog, which
// waking the deliverer for every few of them would slow down.
const backlogNap = time.Millisecond

// An echo holds changes that went out with no proof that they were visible.
// Sending them again drops what was reloaded too early, if the commit has
// finished by then.
type echo struct {
	fresh, due         follow.Buffer
	freshFrom, dueFrom position // before the first change of each
}

func (e *echo) add(changes []binlog.Change, from position) {
	if e.fresh.Len() == 0 {
		e.freshFrom = from
	}
	for _, change := range changes {
		e.fresh.Add(change)
	}
}

// resumeAt keeps the position before the changes that are still to be sent
// again, so that a process that takes over from there sends them too.
func (e *echo) resumeAt(applied position) binlog.Position {
	switch {
	case e.due.Len() > 0:
		return e.dueFrom.encode()
	case e.fresh.Len() > 0:
		return e.freshFrom.encode()
	default:
		return applied.encode()
	}
}

// turn returns the changes that were added before the previous turn.
func (e *echo) turn() []binlog.Change {
	changes := e.due.Take()
	e.due, e.fresh, e.dueFrom = e.fresh, e.due, e.freshFrom
	return changes
}

// deliver applies the queue's batches until the session ends.
func (s *session) deliver(ctx context.Context, sink binlog.Sink) error {
	echoes := time.NewTimer(echoPeriod)
	defer echoes.Stop()
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-s.queue.filled:
			if b := s.queue.take(); b != nil {
				if err := s.apply(ctx, sink, b); err != nil {
					return err
				}
			}
			if s.dump.behind.Load() {
				time.Sleep(backlogNap)
			}
		case <-echoes.C:
			if changes := s.trail.echo.turn(); len(changes) > 0 {
				if err := sink.Apply(s.runCtx, binlog.Batch{Changes: changes, Position: s.trail.echo.resumeAt(s.trail.applied)}); err != nil {
					return err
				}
			}
			echoes.Reset(echoPeriod)
		}
	}
}

func (s *session) apply(ctx context.Context, sink binlog.Sink, b *batch) error {
	trail := s.trail
	var out binlog.Batch
	if trail.schema == nil {
		out.Catalog = b.schema.catalog
	} else if b.schema != trail.schema {
		for _, change := range appendTables(nil, binlog.CauseSchema, b.schema.differences(trail.schema)...) {
			b.changes.Add(change)
			out.Catalog = b.schema.catalog
		}
	}
	out.Changes = b.changes.Take()
	s.queue.recycle(b)

	if len(out.Changes) > 0 {
		committed, err := s.awaitVisible(ctx, b.proof)
		if err != nil {
			return err
		}
		unlocked, err := s.awaitUnlocked(ctx, b.schema, out.Changes)
		if err != nil {
			return err
		}
		if !committed || !unlocked {
			trail.echo.add(out.Changes, trail.applied)
		}
	}
	out.Position = trail.echo.resumeAt(b.end)
	if out.Catalog != nil {
		s.feed.catalog.Store(out.Catalog)
	}
	if out.Catalog != nil || len(out.Changes) > 0 || b.end != trail.applied {
		if err := sink.Apply(s.runCtx, out); err != nil {
			return err
		}
	}
	trail.applied, trail.schema, trail.restart = b.end, b.schema, ""
	s.reach(b.end.point)
	s.feed.progress.Set(progress{session: s, applied: b.end.point})
	return nil
}
