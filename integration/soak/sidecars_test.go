package soak

import (
	"errors"
	"slices"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

type sidecar struct {
	*fleetrig.Sidecar
	nats *servers.Proxy
}

func (s sidecar) is(t *testing.T, metric string) bool {
	return s.Metric(t, "freshet_sidecar_"+metric) == 1
}

// sidecars are a leader and its standby. Only the second is ever killed, so that
// the memory of the first can be watched.
type sidecars struct{ first, second sidecar }

func startSidecars(t *testing.T, nats *servers.NATS, flags ...string) *sidecars {
	start := func(name, role string) sidecar {
		proxy := servers.NewProxy(t, nats.Addr())
		s := sidecar{fleetrig.StartSidecar(t, name, slices.Concat(flags, []string{"--nats", "nats://" + proxy.Addr()})...), proxy}
		s.AwaitRole(t, role)
		return s
	}
	first := start("first sidecar", "leader")
	return &sidecars{first, start("second sidecar", "standby")}
}

// awaitLeader waits until both are ready, and returns the one that leads.
func (s *sidecars) awaitLeader(t *testing.T) (leader sidecar) {
	fleetrig.Await(t, "a leader and a standby", func() error {
		firstLeads := s.first.is(t, "leader")
		if leader = s.second; firstLeads {
			leader = s.first
		}
		if firstLeads == s.second.is(t, "leader") || !s.first.is(t, "ready") || !s.second.is(t, "ready") {
			return errors.New("there is not one of each that is ready")
		}
		return nil
	})
	return leader
}

// promoteSecond cuts the first off NATS until the second leads.
func (s *sidecars) promoteSecond(t *testing.T) {
	for s.awaitLeader(t) != s.second {
		s.first.nats.Refuse()
		s.second.AwaitRole(t, "leader")
		s.first.nats.Restore()
	}
}

// withFirstAlone calls do while the first has all the work, and then leaves it leading.
func (s *sidecars) withFirstAlone(t *testing.T, do func()) {
	s.second.Terminate(t)
	s.first.AwaitRole(t, "leader")
	fleetrig.Await(t, "the first sidecar to take the deletes", func() error {
		if !s.first.is(t, "target_active") {
			return errors.New("it has not")
		}
		return nil
	})
	do()
	s.second.Start(t)
}
