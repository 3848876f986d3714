package engine

import (
	"math"
	"math/rand/v2"
)

const (
	sampleSize = 32
	sampleRun  = 8 // neighbours from one place
	// A newcomer stands for eviction once this share of the population has been
	// inserted after it. Random samples alone would let a scan fill far more room.
	probation = 0.01
	// The shares of a full store that MapOptions.Yields describes.
	unreadShare, readShare = 0.005, 0.1

	// Room for less than smallCost and fewEntries is made in one go, and for more in turns.
	smallCost        = 32 << 10
	fewEntries       = 16
	evictionsPerTurn = 128
	// After so many samples in a row with nothing that may leave, there is taken to be none.
	barrenSamples = 16
)

// An election picks the entry that is worth least among a random sample, the
// newcomer whose probation ends, and the runner-up of the election before.
type election struct {
	now     int64
	exempt  *header // the entry that needs the room
	perByte bool    // the room that is short is bytes, not entries

	yielding       bool // only maps that yield take part
	lowest, second nominee

	runnerUp  reference
	newcomers []reference // oldest first; nil until the first eviction
	due       reference
}

type nominee struct {
	space  space
	header *header
	worth  float64
}

// A reference finds an entry again without keeping it alive.
type reference struct {
	space space
	hash  uint64
}

func (e *election) noteInsert(s space, hash uint64, population int) {
	if e.newcomers == nil {
		return
	}
	e.newcomers = append(e.newcomers, reference{space: s, hash: hash})
	if extra := len(e.newcomers) - 1 - int(probation*float64(population)); extra > 0 {
		e.due, e.newcomers = e.newcomers[extra-1], e.newcomers[extra:]
	}
}

func (e *election) open(yielding bool) {
	none := nominee{worth: math.Inf(1)}
	e.yielding, e.lowest, e.second = yielding, none, none
}

func (e *election) close() (lowest, second nominee) {
	lowest, second = e.lowest, e.second
	e.lowest, e.second = nominee{}, nominee{}
	return lowest, second
}

func (e *election) consider(n nominee) {
	switch {
	case n.header == e.exempt || n.header.isHeld() || n.header == e.lowest.header:
	case n.worth < e.lowest.worth:
		e.lowest, e.second = n, e.lowest
	case n.worth < e.second.worth:
		e.second = n
	}
}

// makeRoomLocked brings the store back within its limits after an insert, as
// far as there are entries that may leave.
func (s *Store) makeRoomLocked(inserted *header, yields bool, now int64) {
	e := &s.election
	e.now, e.exempt = now, inserted
	for (s.bytes > s.maxBytes || s.entries > s.maxEntries) && s.entries > 1 {
		e.perByte = s.bytes > s.maxBytes
		if !s.evictLocked(yields) {
			break
		}
	}
	e.exempt = nil
}

// makeRoomAhead evicts for what is about to be stored, and lets other writers in
// meanwhile. One large value can displace a million small ones.
func (s *Store) makeRoomAhead(needed room) {
	if needed.bytes < smallCost && needed.entries < fewEntries {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.admitLocked(needed) != nil {
		return
	}
	// It frees no more than is needed, even if others fill the room again.
	for owed, turn := needed, 1; s.entries > 0; turn++ {
		lacksBytes := owed.bytes > 0 && s.bytes > s.maxBytes-needed.bytes
		lacksEntries := owed.entries > 0 && s.entries > s.maxEntries-needed.entries
		if !lacksBytes && !lacksEntries {
			return
		}
		bytes, entries := s.bytes, s.entries
		s.election.now, s.election.perByte = s.clock.Now(), lacksBytes
		if !s.evictLocked(false) {
			return
		}
		owed.bytes -= bytes - s.bytes
		owed.entries -= entries - s.entries
		if turn%evictionsPerTurn == 0 {
			s.yieldLocked()
		}
	}
}

// evictLocked frees a little room, for an entry of a map that yields or not,
// and reports whether it could.
func (s *Store) evictLocked(yields bool) bool {
	if s.releaseClearedLocked() {
		return true
	}
	if s.eviction == EvictNone {
		return s.evictLowestLocked(false) // one sample, since a refusal must be quick
	}
	if s.evictYieldingLocked() {
		return true
	}
	if yields {
		s.policy.Tick(s.entries)
	}
	for range barrenSamples {
		if s.evictLowestLocked(s.eviction == EvictCached) {
			return true
		}
	}
	// Among the many keys that a transaction holds, samples miss a few large entries.
	return s.evictLowestLocked(true)
}

// evictLowestLocked reports whether its sample held an entry that may leave.
func (s *Store) evictLowestLocked(onlyMaps bool) bool {
	e, spaces, entries := &s.election, s.spaces, s.entries
	if onlyMaps {
		spaces, entries = spaces[1:], entries-s.keys.entries.table.Len()
	}
	if s.eviction != EvictNone {
		s.policy.Prepare(s.entries)
		if e.newcomers == nil {
			e.newcomers = []reference{}
		}
	}
	e.open(false)
	for wanted := min(sampleSize, entries); wanted > 0; {
		wanted -= randomSpace(spaces, entries).nominateSample(rand.Uint64())
	}
	for _, known := range [...]reference{e.due, e.runnerUp} {
		if known.space != nil {
			known.space.nominateNear(known.hash)
		}
	}
	lowest, second := e.close()
	e.due, e.runnerUp = reference{}, reference{}
	if second.space != nil {
		e.runnerUp = reference{space: second.space, hash: second.space.hashOf(second.header)}
	}
	if lowest.space == nil {
		return false
	}
	lowest.space.evict(lowest.header)
	return true
}

// evictYieldingLocked evicts from the maps that yield if they are over their
// share, and reports whether it did.
func (s *Store) evictYieldingLocked() bool {
	var entries int
	var bytes int64
	for _, space := range s.yielding {
		itsEntries, itsBytes := space.size()
		entries, bytes = entries+itsEntries, bytes+itsBytes
	}
	e := &s.election
	share := float64(entries) / float64(s.entries)
	if e.perByte {
		share = float64(bytes) / float64(s.bytes)
	}
	if entries < 2 || share <= unreadShare {
		return false
	}
	e.open(true)
	for wanted := min(sampleRun, entries); wanted > 0; {
		wanted -= randomSpace(s.yielding, entries).nominateSample(rand.Uint64())
	}
	lowest, _ := e.close()
	if lowest.space == nil || lowest.header.mark.WasRead() && share <= readShare {
		return false
	}
	lowest.space.evict(lowest.header)
	return true
}

// randomSpace picks a map with a chance in proportion to its part of all their entries.
func randomSpace(spaces []space, entries int) space {
	last, at := len(spaces)-1, rand.IntN(entries)
	for _, space := range spaces[:last] {
		own, _ := space.size()
		if at -= own; at < 0 {
			return space
		}
	}
	return spaces[last]
}

func (m *Map[K, V]) nominateSample(random uint64) (sampled int) {
	return m.nominate(m.table.Sample(random, m.nominees[:0:sampleRun]), true)
}

func (m *Map[K, V]) nominateNear(hash uint64) { m.nominate(m.table.Near(hash, m.nominees), false) }

func (m *Map[K, V]) nominate(nodes []*node[K, V], random bool) int {
	e := &m.store.election
	for _, n := range nodes {
		worth := m.policy.Worth(&n.Value.mark, random && !e.yielding)
		switch {
		case m.dueAt(n) <= e.now || isVoid(n):
			worth = -1
		case m.isKept:
			continue
		case e.yielding && !n.Value.mark.WasRead():
			worth = 0
		case e.perByte:
			worth /= float64(n.Value.cost)
		}
		if worth < e.second.worth {
			e.consider(nominee{space: m, header: &n.Value.header, worth: worth})
		}
	}
	clear(nodes)
	return len(nodes)
}

func (m *Map[K, V]) hashOf(nominee *header) uint64 { return m.table.Hash(nodeOf[K, V](nominee).Key) }

func (m *Map[K, V]) evict(nominee *header) {
	n, hash := nodeOf[K, V](nominee), m.hashOf(nominee)
	if m.dueAt(n) <= m.store.election.now {
		m.expirations++
	} else if !isVoid(n) {
		m.evictions++
	}
	m.table.Delete(hash, n.Key)
	m.departLocked(hash, n)
}
