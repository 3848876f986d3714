package daemon

import (
	"context"
	"log/slog"
	"strings"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/render"
	"github.com/freshet-cache/freshet/internal/source"
)

// checkSource changes nothing in the database, and does not mind a reader of the
// slot, so a standby does it too.
func (d *daemon) checkSource(ctx context.Context) ([]binlog.Finding, error) {
	d.Source.DefaultSlot(d.NATS.Name)
	for _, template := range d.Redis.Templates {
		d.Source.Watch(template.Table(), template.Columns()...)
	}
	findings, err := d.Source.Check(ctx)
	if err != nil {
		return nil, err
	}
	if len(d.Redis.Templates) > 0 {
		origin := strings.NewReplacer("Config.Columns", "--delete or --columns")
		for i, f := range findings {
			findings[i].Text, findings[i].Fix = origin.Replace(f.Text), origin.Replace(f.Fix)
		}
	}
	return findings, render.Refusal(findings)
}

// An opener opens the feed of each term.
type opener struct {
	source *source.Source
	log    *slog.Logger
}

func (o *opener) open(ctx context.Context, takeover bool) (binlog.Feed, error) {
	if slot := o.source.OpenSlot(); slot != nil && takeover {
		evicted, err := slot.Evict(ctx)
		slot.Close()
		if err != nil {
			// The server ends a silent reader by itself in the end, so the term may still work.
			o.log.WarnContext(ctx, "freshet: the last leader's connection could not be ended; "+
				"give all sidecars one role, or grant pg_signal_backend", "error", err)
		} else if evicted {
			o.log.InfoContext(ctx, "freshet: ended the last leader's connection to the replication slot", "slot", o.source.Slot)
		}
	}
	return o.source.Open(ctx, o.log)
}
