package mirror

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache/internal/track"
	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/internal/backoff"
	"github.com/freshet-cache/freshet/internal/journal"
	"github.com/freshet-cache/freshet/internal/shared"
	"github.com/freshet-cache/freshet/internal/wake"
)

const journalName = "rows"

// A Client is what a mirror needs of the client that it copies.
type Client struct {
	Store *engine.Store
	// Tracker must share.
	Tracker *track.Tracker
	// Lock guards Tracker, and makes each store and invalidation one step. The
	// methods whose names end in Locked need it.
	Lock sync.Locker
	// NextEcho is called under Lock. It returns when the oldest invalidation was
	// made that is still to be repeated, if there is one.
	NextEcho func() (made time.Time, ok bool)
	// Hold tells the feed which position is on disk, and Release that none is.
	Hold    func(binlog.Position)
	Release func()
	Log     *slog.Logger
}

// A Mirror is the copy of one client. Its methods are safe for concurrent use.
type Mirror struct {
	client       Client
	dir          string
	rewriteBytes int64
	opened       time.Time
	savedAt      time.Time // of the last record that was loaded

	applied       atomic.Pointer[binlog.Position]
	budget        budget
	wantsSnapshot atomic.Bool
	handedOver    atomic.Int64 // entries, from shelves to caches
	failure       atomic.Pointer[error]

	// turn is held for a checkpoint, and guards the next fields.
	turn        chan struct{}
	restedAt    time.Time // no snapshot begins in the background before
	retryAt     time.Time
	retryPauses backoff.Backoff
	// settling is written once the second deletes from up to settlingSince have run.
	settling      binlog.Position
	settlingSince time.Time

	// mu is held to write to the log, and taken before the client's lock.
	mu      sync.Mutex
	journal *journal.Journal // nil after a failure, and once closed
	written state
	ended   journal.Mark // after the last record that ended entries
	recap   recap
	stale   error // why files that are no longer kept up are still there
	closed  bool

	// The client's lock guards the rest.
	sections []*section
	revision int // of their descriptions
	cleared  map[string]struct{}
	dropped  map[*shared.Shape]struct{}
}

// A state is what the entries on disk are to be read with.
type state struct {
	catalog  *binlog.Catalog
	caches   []Description
	revision int
	position binlog.Position
}

func newMirror(client Client) *Mirror {
	opts := client.Store.Options()
	m := &Mirror{
		client: client, dir: opts.Dir, rewriteBytes: opts.RewriteBytes, opened: time.Now(),
		turn: make(chan struct{}, 1), retryPauses: backoff.Backoff{Min: 10 * time.Second, Max: 5 * time.Minute},
		cleared: make(map[string]struct{}), dropped: make(map[*shared.Shape]struct{}),
	}
	m.budget.limit, m.budget.wake = min(max(opts.MaxBytes/16, minBudget), maxBudget), wake.New()
	m.applied.Store(new(binlog.Position))
	return m
}

// Position returns the position up to which the client has applied the feed. At
// first that is the one on disk.
func (m *Mirror) Position() binlog.Position { return *m.applied.Load() }

// Advance notes that the client has applied all up to position.
func (m *Mirror) Advance(position binlog.Position) {
	if position != "" {
		m.applied.Store(&position)
	}
}

// Err returns why nothing is saved at present, or nil.
func (m *Mirror) Err() error {
	if err := m.failure.Load(); err != nil {
		return *err
	}
	return nil
}

// Run makes checkpoints until ctx ends.
func (m *Mirror) Run(ctx context.Context) {
	tick := time.NewTicker(checkpointEvery)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		case <-m.budget.wake:
		}
		m.checkpointInTurn(ctx, false)
	}
}

// checkpointInTurn does nothing if ctx ends first.
func (m *Mirror) checkpointInTurn(ctx context.Context, urgent bool) {
	select {
	case m.turn <- struct{}{}:
		defer func() { <-m.turn }()
		m.checkpoint(ctx, urgent)
	case <-ctx.Done():
	}
}

// Save returns nil once the disk has all that was stored before the call.
func (m *Mirror) Save(ctx context.Context) error {
	m.checkpointInTurn(ctx, true)
	return cmp.Or(ctx.Err(), m.Err())
}

// Close makes a last checkpoint. It fails only if files are left that may be outdated.
func (m *Mirror) Close() error {
	m.turn <- struct{}{}
	defer func() { <-m.turn }()
	m.checkpoint(context.Background(), true)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.closeLocked()
	return m.stale
}

func (m *Mirror) closeLocked() {
	if m.journal != nil {
		if err := m.journal.Close(); err != nil {
			m.failLocked(err)
		}
	}
	m.journal, m.closed = nil, true
}
