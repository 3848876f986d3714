package retry

import (
	"cmp"
	"context"
	"crypto/rand"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/freshet-cache/freshet/internal/backoff"
	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/lease"
)

// warnEvery spaces the log's lines of one sort, since an outage fails deletes by the thousand.
const warnEvery = 10 * time.Second

// A Queue is one process's part in delivering to one target.
type Queue struct {
	bus     *bus.Bus
	options Options

	looks int    // at the lease, that had an answer
	note  string // with which the last term ended

	active                  atomic.Bool
	delivered, failed, dead atomic.Uint64
	abandoned               atomic.Int64 // calls that run on after their context has ended

	reporting                      sync.Mutex // is held across OnDead
	warnFailed, warnDead, warnNATS rate.Sometimes
}

// Stats describe a Queue. Counts run from its creation.
type Stats struct {
	// Active is set while this process runs the target, and is not standing by.
	Active bool
	// Delivered counts the deletes that succeeded, Failed the tries that did not,
	// and Dead the dead letters.
	Delivered, Failed, Dead uint64
}

// New returns a Queue that does nothing before Run.
func New(b *bus.Bus, options Options) (*Queue, error) {
	options, err := options.withDefaults()
	if err != nil {
		return nil, err
	}
	q := &Queue{bus: b, options: options}
	q.warnFailed.Interval, q.warnDead.Interval, q.warnNATS.Interval = warnEvery, warnEvery, warnEvery
	return q, nil
}

// Stats describes the queue.
func (q *Queue) Stats() Stats {
	return Stats{Active: q.active.Load(), Delivered: q.delivered.Load(), Failed: q.failed.Load(), Dead: q.dead.Load()}
}

// Run delivers or stands by, through every outage, until ctx ends. It is called once.
func (q *Queue) Run(ctx context.Context) error {
	return lease.Candidate{
		Bus: q.bus, Key: "target-" + q.options.Name, Holder: strings.ToLower(rand.Text()[:12]), Job: q.lead,
		Looked: func(err error) {
			if err == nil {
				q.looks++
			}
		},
	}.Run(ctx)
}

// lead is one term.
func (q *Queue) lead(ctx context.Context, held *lease.Lease) error {
	note := cmp.Or(held.Previous.Note, q.note)
	if held.Previous == (lease.Record{}) && q.looks > 1 {
		// An earlier look found the key or made it, so this is no first start: NATS has lost it.
		note = lostNote
	}
	progress := newProgress(note, held.Note)
	defer func() { q.note = progress.note() }()
	q.active.Store(true)
	defer q.active.Store(false)
	q.bus.Log.InfoContext(ctx, "freshet: delivering", "target", q.options.Name, "resuming", note != "")

	r := &retrier{Queue: q, progress: progress, slots: make(slots, concurrency)}
	if err := q.persist(ctx, r.begin); err != nil {
		return err
	}
	in := newIntake(q, progress)
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return in.run(ctx) })
	group.Go(func() error { return r.run(ctx, in.started) })
	return group.Wait()
}

// persist repeats a request to NATS until it succeeds or ctx ends.
func (q *Queue) persist(ctx context.Context, request func(context.Context) error) error {
	pause := backoff.Backoff{Min: 10 * time.Millisecond, Max: time.Second}
	for ctx.Err() == nil {
		err := request(ctx)
		if err == nil {
			return nil
		}
		q.complain(ctx, err)
		_ = pause.Wait(ctx) // its error ends the loop
	}
	return context.Cause(ctx)
}

// enqueue returns once the stream of retries holds e.
func (q *Queue) enqueue(ctx context.Context, e entry) error {
	return q.persist(ctx, func(ctx context.Context) error { return putRetry(ctx, q.bus, q.options.Name, e) })
}

// complain logs trouble with NATS that will be met by trying again.
func (q *Queue) complain(ctx context.Context, err error) {
	if ctx.Err() == nil {
		q.warnNATS.Do(func() {
			q.bus.Log.WarnContext(ctx, "freshet: deletes have to wait; trying on", "target", q.options.Name, "error", err)
		})
	}
}
