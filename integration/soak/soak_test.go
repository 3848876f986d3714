package soak

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

var (
	seedFlag   = flag.Uint64("seed", 1, "the seed of the faults and the load; 0 draws one")
	writesFlag = flag.Int64("writes", 0, "the least rows to change in each database, at full load; 0 is a short run at a light one")
	faultsFlag = flag.Int("faults", 4, "the faults for each database")
)

func TestMain(m *testing.M) {
	_ = mysql.SetLogger(new(mysql.NopLogger)) // it would log every broken connection
	description := os.Getenv(serviceVariable)
	if description == "" {
		fleetrig.Main(m, nil)
	} else if err := serve(description); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// A plan says how long and how hard a soak is.
type plan struct {
	seed       uint64
	writes     int64
	faultCount int
	terrain    terrain
	// These are pauses.
	writeEvery, readEvery, syncEvery, auditEvery time.Duration
	longestFault                                 time.Duration
}

func shortPlan() plan {
	return plan{
		seed: *seedFlag, writes: 300, faultCount: *faultsFlag, terrain: terrain{Groups: 16, Spot: 4, Step: 500 * time.Millisecond},
		writeEvery: 100 * time.Millisecond, readEvery: 200 * time.Millisecond, syncEvery: 200 * time.Millisecond,
		auditEvery: 100 * time.Millisecond, longestFault: maxStaleness / 2,
	}
}

// longPlan writes some 3,000 rows a second at most, since faster writers would leave few hits to judge.
func longPlan() plan {
	return plan{
		seed: *seedFlag, writes: *writesFlag, faultCount: *faultsFlag, terrain: terrain{Groups: 256, Spot: 16, Step: 200 * time.Millisecond},
		writeEvery: 10 * time.Millisecond, readEvery: 10 * time.Millisecond, syncEvery: 20 * time.Millisecond,
		auditEvery: 20 * time.Millisecond, longestFault: 7 * time.Second, // outlasts a sidecar's lease
	}
}

func TestPromisesHoldThroughFaults(t *testing.T) {
	p, short := longPlan(), *writesFlag == 0
	if short {
		p = shortPlan()
		t.Parallel()
	}
	for p.seed == 0 {
		p.seed = uint64(rand.Uint32())
	}
	// Short runs mostly wait, so they overlap whatever -parallel says. A long one needs the machine.
	var running sync.WaitGroup
	defer running.Wait()
	run := func(name string, start func(*testing.T) *site) {
		running.Go(func() {
			t.Run(name, func(t *testing.T) {
				t.Logf("seed %d", p.seed)
				start(t).soak()
			})
		})
		if !short {
			running.Wait()
		}
	}
	for _, kind := range []servers.Kind{servers.Postgres, servers.MariaDB} {
		run(kind.String(), func(t *testing.T) *site { return onServer(t, p, kind) })
	}
	run("SQLite", func(t *testing.T) *site { return onSQLite(t, p) })
}

const roundsBetweenSweeps = 8

func (s *site) soak() {
	defer s.expectNoViolation() // also if something else ends the test, since it may be the cause
	s.awaitRecovery()
	var early map[string]footprint
	rounds := s.deal()
	for i, r := range rounds {
		s.writers.await(s.T, s.writes*int64(i)/int64(len(rounds)))
		if i == len(rounds)/4 {
			s.sweep(func() { early = s.footprints(nil) })
		} else if i > 0 && i%roundsBetweenSweeps == 0 {
			s.sweep(func() {})
		}
		if s.play(r); len(s.history.broken()) > 0 {
			return
		}
	}
	s.writers.await(s.T, s.writes)
	s.restartWarm()
	var late map[string]footprint
	s.sweep(func() { late = s.footprints(early) })
	s.awaitEvidence()
	s.summarize(early, late)
}

// sweep has every service read every key, and then calls do. The writers rest
// meanwhile, so that only one answer is right.
func (s *site) sweep(do func()) {
	s.writers.resting.Lock()
	func() {
		defer s.writers.resting.Unlock()
		var before []int
		for _, v := range s.services {
			before = append(before, v.last().Sweeps)
			v.Ask(s.T)
		}
		for i, v := range s.services {
			v.awaitSweep(s.T, before[i])
		}
		do()
	}()
	s.awaitRecovery()
	s.note("swept")
}

// restartWarm makes sure that restored entries are judged, whatever the faults have left on disk.
func (s *site) restartWarm() {
	for _, v := range s.services {
		if v.mortal() {
			v.await(s.T, func(r *report) error {
				if r.Status.Caches["keyed"].Entries == 0 {
					return errors.New("it has no entries")
				}
				return nil
			})
			v.Stop(s.T)
			v.start(s.T)
		}
	}
	s.awaitRecovery()
}
