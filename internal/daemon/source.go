package daemon

import (
	"context"
	"log/slog"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/render"
	"github.com/freshet-cache/freshet/internal/source"
)

// checkSource changes nothing in the database, so a standby does it too. It
// reports whether the durable slot exists.
func (d *daemon) checkSource(ctx context.Context) (ranBefore bool, err error) {
	findings, err := d.Source.Check(ctx)
	if err != nil {
		return false, err
	}
	if err := render.Refusal(findings); err != nil {
		return false, err
	}
	slot := d.Source.OpenSlot()
	if slot == nil {
		return false, nil
	}
	defer slot.Close()
	state, err := slot.State(ctx)
	return state.State != source.SlotMissing, err
}

// An opener opens the feed of each term.
type opener struct {
	source *source.Source
	log    *slog.Logger
	// evict outlasts a term that could not reach the database: the next follows
	// this process in the lease, but the old leader still has the slot.
	evict bool
}

func (o *opener) open(ctx context.Context, takeover bool) (binlog.Feed, error) {
	if slot := o.source.OpenSlot(); slot != nil && (takeover || o.evict) {
		evicted, err := slot.Evict(ctx)
		slot.Close()
		if o.evict = err != nil; err != nil {
			// The server ends a silent reader by itself in the end, so the term may still work.
			o.log.WarnContext(ctx, "freshet: the last leader's connection could not be ended; "+
				"give all sidecars one role, or grant pg_signal_backend", "error", err)
		} else if evicted {
			o.log.InfoContext(ctx, "freshet: ended the last leader's connection to the replication slot", "slot", o.source.Slot)
		}
	}
	return o.source.Open(ctx, o.log)
}
