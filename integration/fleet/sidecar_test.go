package fleet

import (
	"errors"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func TestFleetOutlivesASidecarThatEmbedsNATS(t *testing.T) {
	onBoth(t, func(t *testing.T, shared *servers.Shared) {
		s := newSite(t, shared.Get(t), "")
		scenario(t, "killed while a service starts", s.killSidecar)
		scenario(t, "frozen", s.freezeSidecar)
	})
}

// killSidecar also starts a service meanwhile, which must load until the sidecar is back.
func (s *site) killSidecar(t *testing.T) {
	s.sidecar.Kill(t)
	late := s.StartService(t, fleetrig.ServiceOptions{SyncEvery: 100 * time.Millisecond})
	s.AwaitOutage(t)
	status := late.Await(t, func(status fleetrig.Status) error {
		if status.Caches["counters"].Loads < 10 {
			return errors.New("it does not load")
		}
		return nil
	})
	if status.Live || status.Hits() > 0 || status.Failures > 0 {
		t.Errorf("without a sidecar a new service is live: %t, with %d hits and %d failures", status.Live, status.Hits(), status.Failures)
	}
	s.sidecar.Start(t)
	s.Verify(t, late) // it has no cold entry yet
	late.Stop(t)
}

// freezeSidecar outlasts the lease, and the services' patience with a silent server.
func (s *site) freezeSidecar(t *testing.T) {
	s.sidecar.Freeze(t)
	s.AwaitOutage(t)
	s.Services[0].Await(t, func(status fleetrig.Status) error {
		if status.Staleness < 5*time.Second {
			return errors.New("the lease may still hold")
		}
		return nil
	})
	s.sidecar.Thaw(t)
	s.Verify(t)
}
