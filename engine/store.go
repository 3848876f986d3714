package engine

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"sync"

	"github.com/freshet-cache/freshet/engine/internal/clock"
	"github.com/freshet-cache/freshet/engine/internal/evict"
	"github.com/freshet-cache/freshet/internal/annex"
	"github.com/freshet-cache/freshet/internal/dirlock"
	"github.com/freshet-cache/freshet/internal/wake"
)

const defaultMaxBytes = 256 << 20

var (
	// ErrClosed is returned by writes to a store that has been closed.
	ErrClosed = errors.New("engine: store is closed")
	// ErrTooLarge is returned for an entry that would take more than a quarter
	// of Options.MaxBytes, or 4 GiB.
	ErrTooLarge = errors.New("engine: entry is too large to keep")
)

// Options configure a [Store]. The zero value is a store of 256 MiB.
type Options struct {
	// MaxBytes limits the live heap that the store's keys, values, metadata and
	// tables take together. The garbage collector needs its usual headroom on top.
	MaxBytes int64
	// MaxEntries also limits the number of entries, if it is not zero.
	MaxEntries int
	// Dir, if set, is a folder for this store alone, which Open creates and locks.
	// A cache's client keeps there the invalidations that it could not send yet.
	Dir string
}

func (o Options) validate() error {
	switch {
	case o.MaxBytes < 0:
		return fmt.Errorf("engine: Options.MaxBytes is %d; use a positive limit, or 0 for 256 MiB", o.MaxBytes)
	case o.MaxEntries < 0:
		return fmt.Errorf("engine: Options.MaxEntries is %d; use a positive limit, or 0 for none", o.MaxEntries)
	}
	return nil
}

// A Store is a keyspace with limits. Its methods, and those of its maps, are
// safe for concurrent use.
type Store struct {
	storePort

	maxBytes   int64
	maxEntries int
	clock      clock.Clock
	policy     *evict.Policy
	folder     io.Closer // nil without one

	wake    wake.Signal // tells the sweeper that nextSweep has moved
	stop    chan struct{}
	stopped chan struct{}

	mu        sync.Mutex // guards the rest, the policy, and every write to a map
	closed    bool
	spaces    []space
	yielding  []space // those with MapOptions.Yields
	cleared   []remains
	bytes     int64
	entries   int
	nextSweep int64
	election  election
}

type storePort = annex.Port

// A space is a map as its store sees it, without its types. The store's lock is
// held for every call.
type space interface {
	size() (entries int, bytes int64)
	nominateSample(random uint64) (sampled int)
	nominateNear(hash uint64)
	hashOf(nominee *header) uint64
	evict(nominee *header)
	sweep(cursor uint64, now int64) swept
	statsLocked() Stats
	close()
}

// Open returns an empty store.
func Open(opts Options) (*Store, error) {
	if err := opts.validate(); err != nil {
		return nil, err
	}
	s := &Store{
		maxBytes:   cmp.Or(opts.MaxBytes, defaultMaxBytes),
		maxEntries: cmp.Or(opts.MaxEntries, math.MaxInt),
		clock:      clock.New(),
		policy:     evict.New(),
		wake:       wake.New(),
		stop:       make(chan struct{}),
		stopped:    make(chan struct{}),
		nextSweep:  clock.Never,
	}
	if opts.Dir != "" {
		var err error
		if s.folder, err = dirlock.Acquire(opts.Dir); err != nil {
			return nil, fmt.Errorf("engine: Options.Dir: %w", err)
		}
	}
	go s.sweepUntilClosed()
	return s, nil
}

// Close drops every entry and stops the background work. It may be called more than once.
func (s *Store) Close() (err error) {
	s.mu.Lock()
	if !s.closed {
		s.closed = true
		close(s.stop)
		for _, space := range s.spaces {
			space.close()
		}
		for s.releaseClearedLocked() {
		}
		if s.folder != nil {
			err = s.folder.Close()
		}
	}
	s.mu.Unlock()
	<-s.stopped
	return err
}

// Stats describe a store or one of its maps. Counts run from its creation.
type Stats struct {
	Entries     int
	Bytes       int64
	Hits        uint64
	Evictions   uint64 // entries that left to make room
	Expirations uint64 // entries that left because their time was up
}

// Stats returns the sums over all maps.
func (s *Store) Stats() Stats {
	s.mu.Lock()
	defer s.mu.Unlock()
	total := Stats{Bytes: s.bytes}
	for _, space := range s.spaces {
		stats := space.statsLocked()
		total.Entries += stats.Entries
		total.Hits += stats.Hits
		total.Evictions += stats.Evictions
		total.Expirations += stats.Expirations
	}
	return total
}
