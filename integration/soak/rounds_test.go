package soak

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
)

// A round is one or two faults at once.
type round struct {
	faults []fault
	lasts  time.Duration
}

// deal draws from shuffled decks, so that every fault comes once before any comes again.
func (s *site) deal() (rounds []round) {
	random := rand.New(rand.NewPCG(s.seed, uint64(len(s.writers.driver))))
	var deck []fault
	for len(deck) < s.faultCount {
		for _, i := range random.Perm(len(s.faults)) {
			deck = append(deck, s.faults[i])
		}
	}
	for deck = deck[:s.faultCount]; len(deck) > 0; {
		r := round{faults: deck[:1], lasts: time.Duration(random.Int64N(int64(min(2*maxStaleness, s.longestFault))))}
		if len(deck) > 1 && deck[0].part != deck[1].part && random.IntN(2) == 0 {
			r.faults = deck[:2]
		}
		if random.IntN(6) == 0 {
			r.lasts = s.longestFault
		}
		slices.SortStableFunc(r.faults, func(a, b fault) int { return cmp.Compare(a.layer, b.layer) })
		rounds, deck = append(rounds, r), deck[len(r.faults):]
	}
	return rounds
}

func (s *site) play(r round) {
	insertMarks := func() func() { return func() {} }
	if s.target != nil {
		insertMarks = s.target.prepare(s.T)
	}
	for _, f := range r.faults {
		f.begin()
		s.happened[f.String()]++
		s.note("%s", f)
	}
	awaitDeletes := insertMarks()
	time.Sleep(r.lasts)
	for _, f := range r.faults {
		// A long fault, and the first that can, must outlast MaxStaleness where it counts.
		isStruck := func(other fault) bool { return other.part == f.blinds.Name }
		if f.blinds != nil && (r.lasts > maxStaleness || s.outages == 0) && !slices.ContainsFunc(r.faults, isStruck) {
			f.blinds.awaitOutage(s.T)
			s.outages++
		}
	}
	for _, f := range slices.Backward(r.faults) {
		f.end()
	}
	s.note("mended")
	s.awaitRecovery()
	for _, f := range r.faults {
		if f.felt != nil {
			f.felt()
		}
	}
	awaitDeletes()
}

// awaitRecovery calls no Sync: everything has to come back by itself.
func (s *site) awaitRecovery() {
	since := fleetrig.Now()
	s.writers.await(s.T, s.writers.rows.Load()+1)
	if s.sidecars != nil {
		s.sidecars.awaitLeader(s.T)
	}
	for _, v := range s.services {
		v.awaitLive(s.T, since)
	}
}

// note logs an event by the clock of the history.
func (s *site) note(format string, args ...any) {
	s.Helper()
	s.Logf("%s, %d writes: "+format, append([]any{s.history.clock(fleetrig.Now()), s.writers.rows.Load()}, args...)...)
}
