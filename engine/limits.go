package engine

import (
	"fmt"
	"math"
	"strings"

	"github.com/freshet-cache/freshet/internal/annex"
	"github.com/freshet-cache/freshet/internal/journal"
)

const (
	maxNodeCost    = math.MaxUint32
	maxStringBytes = 512 << 20
	maxNameBytes   = 1 << 20
	// maxLoggedBytes leaves a snapshot room for what it puts in a record before an element.
	maxLoggedBytes = journal.MaxRecord - 4*maxNameBytes
	// tableStep is the least by which an insert can make a table grow, twice.
	tableStep = 8 << 10
)

// room is an amount of both things that a store limits.
type room struct {
	bytes   int64
	entries int
}

func (s *Store) maxCost() int64 { return min(s.maxBytes/4, maxNodeCost) }

// checkKeys refuses a write whose keys, which cannot be evicted for it, take too much of the store.
func (s *Store) checkKeys(together, largest int64) error {
	switch limit := s.maxBytes - s.maxBytes/4; {
	case largest > maxNodeCost:
		return fmt.Errorf("%w: a key would take %d bytes, and 4 GiB is the most", ErrTooLarge, largest)
	case together > limit && s.eviction == EvictAll:
		return fmt.Errorf("%w: the keys of this write would take %d bytes, and Options.MaxBytes allows them %d", ErrTooLarge, together, limit)
	}
	return nil
}

func checkName(key string) error {
	switch {
	case len(key) > maxNameBytes:
		return fmt.Errorf("%w: a key's name has %d bytes, and 1 MiB is the most", ErrTooLarge, len(key))
	case strings.HasPrefix(key, annex.Prefix):
		return fmt.Errorf("engine: keys that begin with %q are kept for cached rows", annex.Prefix)
	}
	return nil
}

// checkString refuses a string before its memory is allocated.
func (s *Store) checkString(length int64) error {
	switch {
	case length > maxStringBytes:
		return fmt.Errorf("%w: a string would have %d bytes, and 512 MiB is the most", ErrTooLarge, length)
	case length > s.maxBytes && s.eviction != EvictAll:
		return s.errFull()
	}
	return s.checkKeys(length, length)
}

// reserve keeps room for what the transaction under way has added so far.
func (s *Store) reserve(bytes int64, entries int) error {
	if s.eviction == EvictAll {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.admitLocked(room{bytes: bytes, entries: entries}); err != nil {
		return err
	}
	s.reserved = room{bytes: max(s.reserved.bytes, bytes), entries: max(s.reserved.entries, entries)}
	return nil
}

// admitLocked returns an error unless eviction could make so much more room.
func (s *Store) admitLocked(more room) error {
	if s.eviction == EvictAll {
		return nil
	}
	fits := func() bool {
		entries, bytes := s.entries, s.bytes
		if s.eviction == EvictCached {
			entries, bytes = s.keys.entries.size()
		}
		// A table takes its memory in steps, which nobody can foresee for one key.
		bytes += min(tableStep, s.maxBytes/4) + s.maxBytes>>10 + int64(more.entries)*32
		return bytes+more.bytes <= s.maxBytes && (more.entries <= 0 || entries+more.entries <= s.maxEntries)
	}
	for !fits() {
		s.election.now = s.clock.Now()
		if !s.sweepSomeKeysLocked(s.election.now) && (s.eviction != EvictNone || !s.evictLocked(false)) {
			return s.errFull()
		}
	}
	return nil
}

func (s *Store) errFull() error {
	limit := fmt.Sprintf("MaxBytes is %d", s.maxBytes)
	if s.maxEntries != math.MaxInt {
		limit += fmt.Sprintf(", MaxEntries is %d,", s.maxEntries)
	}
	return fmt.Errorf("%w: Options.%s and Options.Eviction allows no room to be made; delete keys or raise the limit", ErrFull, limit)
}
