package soak

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
)

// A load is right by itself, so these shares of the reads must have been hits: of
// all, also of those after Sync, and of each cache's.
const leastHitShare, leastHitShareOfCache = 0.3, 0.1

const auditMismatches = "audit mismatches"

// totals adds up the statistics of every process that a service has had.
func (s *site) totals() map[string]uint64 {
	sums := make(map[string]uint64)
	for _, v := range s.services {
		for _, life := range v.lives {
			status := life.Load().Status
			sums["failed reads"] += uint64(status.Failures)
			for cause, n := range status.Widenings {
				sums["widenings by "+string(cause)] += n
			}
			for _, c := range status.Caches {
				sums["answers of the guard"] += c.RuledOut
				sums["hits in the tier"] += c.SharedHits
				sums["restored entries"] += c.Restored
				sums["audits"] += c.Audits
				sums[auditMismatches] += c.AuditMismatches
				sums["evictions"] += c.Evictions
				sums["overtaken loads"] += c.Discarded
			}
		}
	}
	return sums
}

// awaitEvidence lets the load go on until the verdict rests on every path.
func (s *site) awaitEvidence() {
	needed := []string{"answers of the guard", "audits", "restored entries", "evictions"}
	if s.sidecars != nil {
		needed = append(needed, "hits in the tier")
	}
	fleetrig.Await(s.T, "enough evidence", func() error {
		totals := s.totals()
		for _, name := range needed {
			if totals[name] == 0 {
				return fmt.Errorf("there were no %s", name)
			}
		}
		return s.history.checkHits()
	})
}

func (h *history) checkHits() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	check := func(name string, s share, least float64) error {
		if float64(s.hits) <= least*float64(s.reads) {
			return fmt.Errorf("too few were hits of the reads %s: %v", name, s)
		}
		return nil
	}
	err := errors.Join(check("in all", h.all, leastHitShare), check("after Sync", h.afterSync, leastHitShare))
	for name, s := range h.byCache {
		err = errors.Join(err, check("in "+name, s, leastHitShareOfCache))
	}
	return err
}

func (s *site) summarize(early, late map[string]footprint) {
	w := s.writers
	s.note("%d commits, and %d attempts whose outcome was unknown", w.commits.Load(), w.unknown.Load())
	byVerb, sum := make(map[string]int), 0
	for name, n := range s.happened {
		verb, _, _ := strings.Cut(name, " ")
		byVerb[verb] += n
		sum += n
	}
	s.Logf("%d faults, of which %d were seen to stop hits: %s\n%s", sum, s.outages, list(byVerb), list(s.happened))
	if sum != s.faultCount {
		s.Errorf("%d faults happened, not %d", sum, s.faultCount)
	}
	s.Log(list(s.totals()))
	if s.target != nil {
		s.Logf("the target lost %d keys one by one, and %d in sweeps", s.target.deleted, s.target.swept)
	}
	for _, name := range slices.Sorted(maps.Keys(early)) {
		s.Logf("%s: early %v, late %v", name, early[name], late[name])
	}
}

// conclude ends the services, and returns the verdict on all that they have reported.
func (s *site) conclude() verdict {
	for _, v := range s.services {
		v.Kill(s.T)
	}
	return s.history.close()
}

func (s *site) expectNoViolation() {
	v := s.conclude()
	s.Logf("reads judged: %v; by cache: %s", v.all, list(v.byCache))
	s.Logf("reads after Sync: %v, in %d windows; the oldest hit was %v behind", v.afterSync, v.windows, v.oldestHit)
	if len(v.violations) > 0 {
		s.Errorf("seed %d, violations: %s\n%s", s.seed, list(v.violations), strings.Join(v.examples, ""))
	}
	if n := s.totals()[auditMismatches]; n > 0 {
		s.Errorf("seed %d: the auditor found %d entries wrong", s.seed, n)
	}
}

func list[V any](values map[string]V) string {
	var texts []string
	for _, name := range slices.Sorted(maps.Keys(values)) {
		texts = append(texts, fmt.Sprint(name, " ", values[name]))
	}
	return strings.Join(texts, ", ")
}
