package soak

import (
	"context"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/postgres"
	"github.com/freshet-cache/freshet/internal/fleet"
)

// A witness stands between a feed and its client, and notes which version of each
// item has been applied.
type witness struct {
	sink    binlog.Sink
	applied []atomic.Int64

	loseEvery, changes int
}

// watch keeps what the client asks of a feed beyond the interface: the relay's
// link, and PostgreSQL's hold on its slot.
func (w *witness) watch(feed binlog.Feed) binlog.Feed {
	if feed, ok := feed.(*postgres.Feed); ok {
		return watchedPostgres{feed, w}
	}
	return watchedFeed{feed, fleet.NewPort(fleet.LinkOf(feed)), w}
}

type watchedFeed struct {
	binlog.Feed
	fleet.Port
	witness *witness
}

func (f watchedFeed) Run(ctx context.Context, from binlog.Position, sink binlog.Sink) error {
	f.witness.sink = sink
	return f.Feed.Run(ctx, from, f.witness)
}

type watchedPostgres struct {
	*postgres.Feed
	witness *witness
}

func (f watchedPostgres) Run(ctx context.Context, from binlog.Position, sink binlog.Sink) error {
	return watchedFeed{Feed: f.Feed, witness: f.witness}.Run(ctx, from, sink)
}

func (w *witness) Apply(ctx context.Context, batch binlog.Batch) error {
	changes := batch.Changes
	if w.loseEvery > 0 {
		batch.Changes = slices.DeleteFunc(slices.Clone(changes), func(binlog.Change) bool {
			w.changes++
			return w.changes%w.loseEvery == 0
		})
	}
	if err := w.sink.Apply(ctx, batch); err != nil {
		return err
	}
	w.note(changes)
	return nil
}

func (w *witness) Take(step fleet.Step) {
	w.sink.(fleet.Member).Take(step)
	w.note(step.Changes)
}

func (w *witness) note(changes []binlog.Change) {
	for _, c := range changes {
		if c.Table.Name != "items" || c.Op == binlog.OpTable {
			continue
		}
		values, later := c.New, int64(0)
		if c.Op == binlog.OpDelete {
			values, later = c.Old, 1
		}
		// Changes may come twice.
		applied := &w.applied[number(values, "id")]
		applied.Store(max(applied.Load(), number(values, "version")+later))
	}
}

func number(values binlog.Row, column string) int64 {
	field, _ := values.Field(column)
	n, err := strconv.ParseInt(field.Text, 10, 64)
	if err != nil {
		panic("a change lacks the watched column " + column)
	}
	return n
}
