package engine

import (
	"cmp"
	"fmt"
	"math"
	"sync"

	"github.com/freshet-cache/freshet/engine/internal/clock"
	"github.com/freshet-cache/freshet/engine/internal/evict"
	"github.com/freshet-cache/freshet/internal/annex"
	"github.com/freshet-cache/freshet/internal/wake"
)

// A Store is a [Keyspace] and any number of typed maps, under one limit. Its
// methods, and those of its maps, are safe for concurrent use.
type Store struct {
	Keyspace
	storePort

	options    Options
	maxBytes   int64
	maxEntries int
	eviction   Eviction
	clock      clock.Clock
	policy     *evict.Policy

	wake       wake.Signal // tells the sweeper that nextSweep has moved
	stop       chan struct{}
	background sync.WaitGroup
	closing    sync.Once

	mu        sync.Mutex // guards the rest, the policy, and every write to a map
	closed    bool
	spaces    []space // the first holds the keys
	yielding  []space // those with MapOptions.Yields
	cleared   []remains
	bytes     int64
	entries   int
	reserved  room // for the transaction under way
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

// Open returns a store, with the keys that were saved in Options.Dir if that is set.
func Open(opts Options) (*Store, error) {
	if err := opts.validate(); err != nil {
		return nil, err
	}
	opts = opts.withDefaults()
	s := &Store{
		options:    opts,
		maxBytes:   opts.MaxBytes,
		maxEntries: cmp.Or(opts.MaxEntries, math.MaxInt),
		eviction:   opts.Eviction,
		clock:      clock.New(),
		policy:     evict.New(),
		wake:       wake.New(),
		stop:       make(chan struct{}),
		nextSweep:  clock.Never,
	}
	annex.ServeMakeRoom(s, s.maxCost(), func(bytes int64) { s.makeRoomAhead(room{bytes: min(bytes, s.maxBytes)}) })
	entries, err := NewMap[string, value](s)
	if err != nil {
		return nil, err
	}
	entries.isKept = s.eviction != EvictAll
	s.keys = &keys{entries: entries, store: s}
	if opts.Dir != "" {
		if s.keys.disk, err = openDisk(s.keys); err != nil {
			s.closeSpaces()
			return nil, fmt.Errorf("engine: Options.Dir: %w", err)
		}
		s.background.Go(s.keys.disk.maintainUntilClosed)
	}
	s.background.Go(s.sweepUntilClosed)
	return s, nil
}

// Options returns what Open was given, with the defaults filled in.
func (s *Store) Options() Options { return s.options.withDefaults() }

// Close forces the log to disk, drops every entry and stops the background
// work, a snapshot included. It may be called more than once.
func (s *Store) Close() (err error) {
	s.closing.Do(func() {
		close(s.stop)
		s.background.Wait()
		err = s.keys.close()
		s.closeSpaces()
	})
	return err
}

func (s *Store) closeSpaces() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	for _, space := range s.spaces {
		space.close()
	}
	for s.releaseClearedLocked() {
	}
}

// Stats describe a store or one of its maps. Counts run from its creation.
type Stats struct {
	Entries     int
	Bytes       int64
	Hits        uint64
	Evictions   uint64 // entries that left to make room
	Expirations uint64 // entries that left because their time was up
}

// Stats returns the sums over the Keyspace and all maps. Only maps count hits.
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
