package bus

import (
	"context"
	"errors"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/backoff"
	"github.com/freshet-cache/freshet/internal/fleet"
	"github.com/freshet-cache/freshet/internal/wire"
)

// An Event is a message of the log, a jump, or only the start of a session.
type Event struct {
	// Step has a Catalog in the first event that knows one, and when it changes.
	fleet.Step
	Cursor Cursor
	// Current is the catalog in force, or nil if no sidecar has been heard.
	Current *binlog.Catalog
	// Origin identifies the service that published the message.
	Origin string
	// Reconnects is the connection's count from before Cursor was last verified.
	Reconnects uint64
}

// A Follower reads the log in order. Where it cannot prove that it has missed
// nothing, it jumps to the end and says that everything has changed.
type Follower struct {
	Bus *Bus
	// From is where to resume. From the zero Cursor the follower jumps, with
	// binlog.CauseStart, unless Oldest is set.
	From Cursor
	// Oldest makes the zero From stand for the oldest message that the log holds.
	Oldest bool
	// Create lets the follower create the log.
	Create bool
	// NoCatalogs spares a follower that ignores changes from needing their catalogs.
	NoCatalogs bool
	// Take gets every event. Its error ends Run.
	Take func(context.Context, Event) error
	// Broke, if set, is told why each session ended.
	Broke func(error)

	at         Cursor
	gap        bool // messages after at are known to be lost
	lost       bool // and so is the one at it
	catalog    *binlog.Catalog
	catalogID  string
	told       *binlog.Catalog
	reconnects uint64
	decoder    wire.Decoder
	refused    error // by Take
	complained bool  // of the present outage
}

// Run follows the log through outages, until ctx ends or Take fails.
func (f *Follower) Run(ctx context.Context) error {
	f.at = f.From
	pause := backoff.Backoff{Min: 10 * time.Millisecond, Max: 500 * time.Millisecond}
	for {
		began := time.Now()
		err := f.session(ctx)
		switch {
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case f.refused != nil:
			return f.refused
		case time.Since(began) > 2*RequestTimeout:
			pause.Reset()
		}
		if f.Broke != nil {
			f.Broke(err)
		}
		if !f.complained {
			f.complained = true
			f.Bus.Log.WarnContext(ctx, "freshet: reading the stream was interrupted; trying on", "error", err)
		}
		if err := pause.Wait(ctx); err != nil {
			return err
		}
	}
}

// start finds out where the session begins, and says so.
func (f *Follower) start(ctx context.Context, log Log) error {
	if f.at == (Cursor{}) && f.Oldest {
		f.at = Cursor{Stream: log.ID, Sequence: max(log.State.FirstSeq, 1) - 1}
	}
	includes, err := log.Includes(ctx, f.at)
	if err != nil {
		return err
	}
	f.lost = f.lost || !includes && f.at.Stream == log.ID
	if includes && !f.gap && log.State.FirstSeq <= f.at.Sequence+1 {
		if err := f.move(ctx, f.at); err == nil {
			return f.emit(ctx, Event{})
		} else if !isLasting(err) {
			return err
		}
	}
	cause := binlog.CauseResync
	if f.at == (Cursor{}) {
		cause = binlog.CauseStart
	}
	head, err := f.Bus.Head(ctx, log)
	if err == nil {
		err = f.move(ctx, head)
	}
	if err != nil {
		return err
	}
	step := fleet.Step{Batch: everything(cause), Jumped: true, Lost: f.lost}
	f.gap, f.lost = false, false
	return f.emit(ctx, Event{Step: step})
}

func everything(cause binlog.Cause) binlog.Batch {
	return binlog.Batch{Changes: []binlog.Change{{Op: binlog.OpAll, Cause: cause}}}
}

func isLasting(err error) bool {
	return errors.Is(err, errNoCatalog) || errors.Is(err, wire.ErrUnreadable)
}

// move goes to a cursor once it has the catalog that belongs to it.
func (f *Follower) move(ctx context.Context, to Cursor) error {
	if !f.NoCatalogs && to.Catalog != "" && to.Catalog != f.catalogID {
		catalog, err := f.Bus.Catalog(ctx, to.Catalog)
		if err != nil {
			return err
		}
		f.catalog, f.catalogID = catalog, to.Catalog
	}
	f.at = to
	return nil
}

// read passes on the message that follows the cursor.
func (f *Follower) read(ctx context.Context, subject string, data []byte, stored time.Time) error {
	next := f.at
	next.Sequence, next.Time = next.Sequence+1, stored.UnixNano()
	message, err := f.decoder.Decode(data)
	event := Event{Step: fleet.Step{Batch: binlog.Batch{Changes: message.Changes}, Invalidations: message.Invalidations}, Origin: message.Origin}
	if err != nil {
		f.Bus.Log.WarnContext(ctx, "freshet: everything is dropped because of a message", "sequence", next.Sequence, "error", err)
		event.Batch = everything(binlog.CauseUnknownEvent)
	} else if message.Term != 0 && subject == f.Bus.Name.Changes() {
		next.Term, next.Catalog, next.Led = message.Term, message.Catalog, next.Sequence
	}
	if err := f.move(ctx, next); err != nil {
		f.gap = isLasting(err)
		return err
	}
	f.complained = false
	return f.emit(ctx, event)
}

func (f *Follower) emit(ctx context.Context, event Event) error {
	if f.told != f.catalog {
		event.Catalog, f.told = f.catalog, f.catalog
	}
	event.Cursor, event.Current, event.Reconnects = f.at, f.catalog, f.reconnects
	event.Position, event.Place = f.at.Position(), f.at.Place()
	f.refused = f.Take(ctx, event)
	return f.refused
}
