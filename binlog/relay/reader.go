package relay

import (
	"cmp"
	"context"
	"slices"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/fleet"
)

// A reader hands the stream's events to a sink.
type reader struct {
	feed   *Feed
	sink   binlog.Sink
	owed   binlog.Cause // set while events are held back for want of a catalog
	warned bool
}

func (r *reader) take(ctx context.Context, event bus.Event) error {
	f, step := r.feed, event.Step
	step.Own = event.Origin == f.origin
	switch {
	case !f.hasLog:
		r.leaveOutLog(ctx, &step, event.Cursor.Term)
	case event.Current == nil:
		if step.Jumped {
			r.owed = cmp.Or(r.owed, step.Changes[0].Cause)
		}
		r.owed = cmp.Or(r.owed, binlog.CauseResync)
		return nil
	case r.owed != "":
		step.Changes, step.Jumped, r.owed = []binlog.Change{{Op: binlog.OpAll, Cause: r.owed}}, true, ""
	}
	if step.Catalog != nil {
		f.catalog.Store(step.Catalog)
	}

	f.applying.Store(true)
	defer f.applying.Store(false)
	if member, ok := r.sink.(fleet.Member); ok {
		member.Take(step)
	} else {
		step.Changes = append(step.Changes, fleet.Changes(step.Invalidations, event.Current)...)
		if err := r.sink.Apply(ctx, step.Batch); err != nil {
			return err
		}
	}
	f.progress.Set(progress{cursor: event.Cursor, reconnects: event.Reconnects})
	return nil
}

// leaveOutLog is for a service that was told to expect no sidecar, and so knows no tables.
func (r *reader) leaveOutLog(ctx context.Context, step *fleet.Step, term uint64) {
	if term != 0 && !r.warned {
		r.warned = true
		r.feed.bus.Log.WarnContext(ctx, "freshet: a sidecar publishes under this name, and its changes are ignored; unset Config.NoSidecar to use them")
	}
	step.Changes = slices.DeleteFunc(step.Changes, func(c binlog.Change) bool { return c.Op != binlog.OpAll })
}
