package retry

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/fleet"
	"github.com/freshet-cache/freshet/internal/wire"
)

// patience is how long the log waits for a busy target, in all, between two
// successes. After that, deletes that find no slot are queued untried.
const patience = 250 * time.Millisecond

// An intake reads the log for one term, and gives each delete its first try.
type intake struct {
	*Queue
	progress *progress
	started  chan struct{} // closed once the target knows the catalog, if there is one

	trying, queueing slots
	running          sync.WaitGroup
	waited           atomic.Int64 // nanoseconds of patience that are used up
	catalog          *binlog.Catalog
}

func newIntake(q *Queue, p *progress) *intake {
	return &intake{Queue: q, progress: p, started: make(chan struct{}), trying: make(slots, concurrency), queueing: make(slots, concurrency)}
}

func (in *intake) run(ctx context.Context) error {
	defer in.running.Wait()
	follower := bus.Follower{Bus: in.bus, From: in.progress.from(), Oldest: true, Create: in.options.Create, Take: in.take}
	return follower.Run(ctx)
}

// take returns once the event's deletes have begun, so that a slow one holds up no later message.
func (in *intake) take(ctx context.Context, event bus.Event) error {
	in.tell(event.Catalog)
	if err := in.start(ctx); err != nil {
		return err
	}
	changes := in.deletes(event)
	done := in.progress.begin(event.Position, len(changes))
	for _, change := range changes {
		// Only the last try keeps its error, and that is always made from the stream of retries.
		direct, slot := in.options.Tries > 1 && in.awaitTarget(ctx), in.trying
		if !direct {
			slot = in.queueing
			if err := slot.take(ctx); err != nil {
				return err
			}
		}
		in.running.Go(func() {
			defer slot.release()
			if direct && in.try(ctx, change) == nil {
				in.waited.Store(0)
				done()
			} else if in.enqueue(ctx, entry{change: change, tried: direct}) == nil {
				done()
			}
		})
	}
	return nil
}

func (in *intake) tell(catalog *binlog.Catalog) {
	if catalog == nil {
		return
	}
	if in.catalog = catalog; in.options.Catalog != nil {
		in.options.Catalog(catalog)
	}
}

// start lets the retries begin. Where the cursor names no catalog, the newest has to do.
func (in *intake) start(ctx context.Context) error {
	select {
	case <-in.started:
		return nil
	default:
	}
	if in.catalog == nil {
		if err := in.persist(ctx, in.tellNewest); err != nil {
			return err
		}
	}
	close(in.started)
	return nil
}

func (in *intake) tellNewest(ctx context.Context) error {
	log, err := in.bus.OpenLog(ctx)
	if errors.Is(err, bus.ErrNoStream) {
		return nil // it has just gone, which is for the follower to find
	} else if err != nil {
		return err
	}
	last, err := in.bus.LastChanges(ctx, log)
	if err != nil || last.Cursor.Catalog == "" {
		return err
	}
	catalog, _ := in.bus.Catalog(ctx, last.Cursor.Catalog) // one that is lost comes with the sidecar's next term
	in.tell(catalog)
	return nil
}

// deletes returns the event's changes that the target is to get, each once.
func (in *intake) deletes(event bus.Event) []binlog.Change {
	var text []byte
	seen := make(map[string]bool)
	return slices.DeleteFunc(slices.Concat(event.Changes, fleet.Changes(event.Invalidations, in.catalog)), func(c binlog.Change) bool {
		if c.Cause == binlog.CauseStart || c.Op != binlog.OpAll && in.options.Wants != nil && !in.options.Wants(c) {
			return true
		}
		if text = wire.AppendChange(text[:0], c); seen[string(text)] {
			return true
		}
		seen[string(text)] = true
		return false
	})
}

// awaitTarget takes a slot for a first try, unless patience runs out.
func (in *intake) awaitTarget(ctx context.Context) bool {
	if in.trying.takeIfFree() {
		return true
	}
	left := patience - time.Duration(in.waited.Load())
	if left <= 0 {
		return false
	}
	began := time.Now()
	ctx, cancel := context.WithTimeout(ctx, left)
	defer cancel()
	err := in.trying.take(ctx)
	in.waited.Add(int64(time.Since(began)))
	return err == nil
}
