package sidecar

import (
	"context"
	"crypto/rand"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/lease"
)

// Config says what a Sidecar publishes, and where.
type Config struct {
	Bus *bus.Bus
	// Open opens the feed for one term as leader. With takeover set, another
	// sidecar has led, and may still hold what only one reader can.
	Open func(ctx context.Context, takeover bool) (binlog.Feed, error)
	// RanBefore is set if the database shows that it has been followed under this
	// name. A start without a position is then a resync, for which targets drop all.
	RanBefore bool
	// Shared, if set, keeps the shared tier fresh until its context ends. The
	// leader calls it once a service has said that it uses the tier.
	Shared func(context.Context)
}

// A Sidecar is one process's part in publishing a database.
type Sidecar struct {
	config Config
	id     string

	mu     sync.Mutex // guards the rest
	stats  Stats
	ended  time.Time // the last term
	warned map[binlog.Cause]time.Time

	// Only Run's goroutine uses these. They outlast the bucket, and terms that fail.
	idleLooks int    // at the lease, that did not win it
	succeeds  bool   // another sidecar is known to have held the lease
	lastNote  string // of its own last term, which may be later than the lease's
}

// New returns a Sidecar that does nothing before Run.
func New(config Config) *Sidecar {
	id := strings.ToLower(rand.Text()[:12])
	return &Sidecar{
		config: config, id: id, warned: make(map[binlog.Cause]time.Time),
		stats: Stats{ID: id, Widenings: make(map[binlog.Cause]uint64)},
	}
}

// Run leads or stands by, through every outage, until ctx ends.
func (s *Sidecar) Run(ctx context.Context) error {
	return lease.Candidate{Bus: s.config.Bus, Key: "sidecar", Holder: s.id, Job: s.lead, Looked: s.noteLook}.Run(ctx)
}

// lead is one term.
func (s *Sidecar) lead(ctx context.Context, held *lease.Lease) (err error) {
	defer func() { s.noteEnd(err) }()
	previous := held.Previous.Holder
	s.idleLooks--
	s.succeeds = s.succeeds || s.idleLooks > 0 || previous != "" && previous != s.id
	p, from, err := s.newPublisher(ctx, held)
	if err != nil {
		return err
	}
	defer func() { s.lastNote = p.note() }()
	s.noteStart(p.term)
	feed, err := s.config.Open(ctx, s.succeeds)
	if err != nil {
		return err
	}
	defer feed.Close()
	s.config.Bus.Log.InfoContext(ctx, "freshet: leading", "term", p.term, "resuming", from != "")

	group, ctx := errgroup.WithContext(ctx)
	b := newBarriers(s, feed, p)
	group.Go(func() error { return feed.Run(ctx, from, p) })
	group.Go(func() error { return b.serve(ctx) })
	group.Go(func() error { return p.keepAlive(ctx) })
	group.Go(func() error { return p.keepCatalog(ctx) })
	if s.config.Shared != nil {
		group.Go(func() error {
			select {
			case <-b.shared:
				s.config.Shared(ctx)
			case <-ctx.Done():
			}
			return nil
		})
	}
	return group.Wait()
}
