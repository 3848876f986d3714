package fleet

import (
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

var (
	sharedPostgres = servers.Shared{Kind: servers.Postgres}
	sharedMariaDB  = servers.Shared{Kind: servers.MariaDB}
)

func TestMain(m *testing.M) {
	defer sharedPostgres.Close()
	defer sharedMariaDB.Close()
	fleetrig.Main(m, plantedBugs)
}

// onBoth runs test on each product at once.
func onBoth(t *testing.T, test func(*testing.T, *servers.Shared)) {
	t.Parallel()
	for _, shared := range []*servers.Shared{&sharedPostgres, &sharedMariaDB} {
		t.Run(shared.Kind.String(), func(t *testing.T) {
			t.Parallel()
			test(t, shared)
		})
	}
}

// scenario ends the test if it fails, since the fleet is then in no known state.
func scenario(t *testing.T, name string, run func(*testing.T)) {
	t.Helper()
	if !t.Run(name, run) {
		t.FailNow()
	}
}

// A site is a fleet with its first sidecar, which leads, and three services.
type site struct {
	*fleetrig.Fleet
	sidecar *fleetrig.Sidecar
}

func newSite(t *testing.T, server *servers.Server, natsURL string, flags ...string) *site {
	return startSite(t, fleetrig.New(t, server, fleetrig.Options{NATS: natsURL}), flags...)
}

func startSite(t *testing.T, f *fleetrig.Fleet, flags ...string) *site {
	s := &site{Fleet: f, sidecar: f.StartSidecar(t, flags...)}
	s.sidecar.AwaitRole(t, "leader")
	s.StartServices(t, fleetrig.ServiceOptions{})
	return s
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
