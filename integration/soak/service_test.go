package soak

import (
	"errors"
	"fmt"
	"sync/atomic"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
)

// A service is a role, as the test sees it. Child is its latest process.
type service struct {
	*fleetrig.Child
	role
	history *history
	// lives holds the last report of each of its processes, without the reads.
	lives []*atomic.Pointer[report]
}

// mortal tells the services that are killed from those whose memory is watched.
func (s *service) mortal() bool { return s.Dir != "" }

func (s *service) start(t *testing.T) {
	last := new(atomic.Pointer[report])
	last.Store(new(report))
	s.lives = append(s.lives, last)
	s.Seed++
	s.Child = fleetrig.StartChild(t, s.Name, serviceVariable, s.role, func(r report) {
		s.history.judge(s.Name, r.Reads)
		r.Reads = nil
		last.Store(&r)
	})
}

func (s *service) last() *report { return s.lives[len(s.lives)-1].Load() }

// await waits for a report, made after the call, that check accepts.
func (s *service) await(t *testing.T, check func(*report) error) {
	t.Helper()
	s.awaitSince(t, fleetrig.Now(), check)
}

func (s *service) awaitSince(t *testing.T, since instant, check func(*report) error) {
	t.Helper()
	fleetrig.Await(t, s.Name, func() error {
		s.MustRun(t)
		r := s.last()
		if r.Status.At < since {
			return errors.New("it does not report")
		}
		return check(r)
	})
}

// awaitLive waits until the service serves hits on a barrier that began after since.
func (s *service) awaitLive(t *testing.T, since instant) {
	t.Helper()
	s.awaitSince(t, since, func(r *report) error {
		if status := r.Status; !status.Live || status.At-status.Staleness < since {
			return fmt.Errorf("it is not live; its last barrier began %v ago", status.Staleness)
		}
		return nil
	})
}

// awaitOutage waits until the service has gone on reading for so long without its
// feed that a hit would be well beyond MaxStaleness.
func (s *service) awaitOutage(t *testing.T) {
	t.Helper()
	s.await(t, func(r *report) error {
		if r.Status.Staleness < maxStaleness*3/2 {
			return fmt.Errorf("it should have lost its feed, but its last barrier began %v ago", r.Status.Staleness)
		}
		return nil
	})
}

// awaitSweep waits for one more sweep than before, for as long as there is progress.
func (s *service) awaitSweep(t *testing.T, before int) {
	t.Helper()
	for last := s.last(); last.Sweeps == before; last = s.last() {
		s.await(t, func(r *report) error {
			if r.Sweeps == before && r.Swept == last.Swept {
				return errors.New("its sweep does not advance")
			}
			return nil
		})
	}
}
