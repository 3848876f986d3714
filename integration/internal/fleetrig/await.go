package fleetrig

import (
	"errors"
	"fmt"
	"testing"
	"time"
)

// Patience bounds every wait, on a machine that may be very busy.
const Patience = 90 * time.Second

// Await calls check until it returns nil, and ends the test when Patience runs out.
func Await(t testing.TB, what string, check func() error) {
	t.Helper()
	began := time.Now()
	for err := check(); err != nil; err = check() {
		if time.Since(began) > Patience {
			t.Fatalf("waited %v for %s: %v", Patience, what, err)
		}
		time.Sleep(50 * time.Millisecond)
	}
}

// AwaitOutage waits until no service serves hits, and each has gone on reading
// for so long that a hit would be well beyond MaxStaleness.
func (f *Fleet) AwaitOutage(t testing.TB) {
	t.Helper()
	since := Now()
	for _, s := range f.Services {
		s.await(t, since, func(status Status) error {
			if neverLive := status.Staleness == 0; status.Live || !neverLive && status.Staleness < f.options.MaxStaleness*3/2 {
				return fmt.Errorf("its last barrier began only %v ago", status.Staleness)
			}
			return nil
		})
	}
}

// AwaitRecovery waits, without calling Sync, until each service has passed a
// barrier that began after the call and serves hits. It returns how long those
// barriers took to come.
func (f *Fleet) AwaitRecovery(t testing.TB) time.Duration {
	t.Helper()
	since := Now()
	for _, s := range f.Services {
		s.await(t, since, func(status Status) error {
			if !status.Live || status.At-status.Staleness < since {
				return fmt.Errorf("its last barrier began %v ago", status.Staleness)
			}
			return nil
		})
	}
	took := Now() - since
	hits := make(map[*Service]uint64)
	for _, s := range f.Services {
		hits[s] = s.Status().Hits()
	}
	for _, s := range f.Services {
		s.await(t, since, func(status Status) error {
			switch {
			case status.Hits() == hits[s]:
				return errors.New("it serves no hit")
			case f.history.lastWrite() < since:
				return errors.New("no write succeeds")
			}
			return nil
		})
	}
	return took.Round(10 * time.Millisecond)
}
