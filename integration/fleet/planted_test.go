package fleet

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
)

var plantedBugs = map[string]fleetrig.Variant{
	"hasty": func(_ context.Context, options *cache.Options, _ string) error {
		options.Feed = hastyFeed{options.Feed}
		return nil
	},
	"lossy": func(_ context.Context, options *cache.Options, table string) error {
		options.Feed = lossyFeed{Feed: options.Feed, table: table}
		return nil
	},
}

// A hastyFeed passes every barrier without asking.
type hastyFeed struct{ binlog.Feed }

func (hastyFeed) Barrier(context.Context) error { return nil }

// A lossyFeed loses the changes of one table.
type lossyFeed struct {
	binlog.Feed
	table string
	sink  binlog.Sink
}

func (f lossyFeed) Run(ctx context.Context, from binlog.Position, sink binlog.Sink) error {
	f.sink = sink
	return f.Feed.Run(ctx, from, f)
}

func (f lossyFeed) Apply(ctx context.Context, batch binlog.Batch) error {
	batch.Changes = slices.DeleteFunc(batch.Changes, func(c binlog.Change) bool { return c.Table.Name == f.table })
	return f.sink.Apply(ctx, batch)
}

func TestRigCatchesPlantedBugs(t *testing.T) {
	t.Parallel()
	f := fleetrig.New(t, sharedPostgres.Get(t), fleetrig.Options{MaxStaleness: 500 * time.Millisecond})
	sidecar := f.StartSidecar(t)
	sidecar.AwaitRole(t, "leader")

	// expectCaught stops the service, so that none of its reads is left for the next scenario.
	expectCaught := func(t *testing.T, s *fleetrig.Service) {
		var stale, old int
		fleetrig.Await(t, "wrong reads of both sorts", func() error {
			tally := f.TakeTally()
			if stale, old = stale+tally.StaleAfterSync, old+tally.TooOld; stale == 0 || old == 0 {
				return errors.New("the rig has not seen them")
			}
			return nil
		})
		s.Stop(t)
		f.TakeTally()
	}
	for _, table := range []string{"counters", "orders"} {
		scenario(t, "changes of "+table+" are lost", func(t *testing.T) {
			expectCaught(t, f.StartService(t, fleetrig.ServiceOptions{SyncEvery: 50 * time.Millisecond, Variant: "lossy", Argument: table}))
		})
	}
	scenario(t, "barriers pass while the sidecar is frozen", func(t *testing.T) {
		s := f.StartService(t, fleetrig.ServiceOptions{SyncEvery: 50 * time.Millisecond, Variant: "hasty"})
		f.AwaitRecovery(t)
		sidecar.Freeze(t)
		expectCaught(t, s)
	})
}
