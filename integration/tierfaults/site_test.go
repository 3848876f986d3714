package tierfaults

import (
	"errors"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// A site is a fleet whose sidecar and services use one Redis.
type site struct {
	*fleetrig.Fleet
	redisURL string
	sidecar  *fleetrig.Sidecar
	// veteran runs throughout, and has seen every change itself.
	veteran *witness

	lastID     int64
	probesRead int
	sharedHits uint64 // of the fleet's services, when a scenario last ended
}

// newSite starts no service. Without natsURL the sidecar embeds the server.
func newSite(t *testing.T, database *servers.Shared, redisURL, natsURL string) *site {
	t.Helper()
	s := &site{redisURL: redisURL, Fleet: fleetrig.New(t, database.Get(t), fleetrig.Options{
		NATS: natsURL, WriteEvery: 80 * time.Millisecond, ReadEvery: 250 * time.Millisecond,
	})}
	servers.Exec(t, s.Database.DB, probeTables...)
	s.sidecar = s.StartSidecar(t, "--redis", redisURL)
	s.sidecar.AwaitRole(t, "leader")
	return s
}

func newBusySite(t *testing.T, database *servers.Shared, redisURL, natsURL string) *site {
	t.Helper()
	s := newSite(t, database, redisURL, natsURL)
	s.veteran = s.startWitness(t, "the service that has run throughout", s.Database.DB)
	for _, syncEvery := range []time.Duration{400 * time.Millisecond, 0} {
		s.StartService(t, fleetrig.ServiceOptions{SyncEvery: syncEvery, Variant: withTier, Argument: redisURL})
	}
	s.AwaitRecovery(t)
	for _, service := range s.Services {
		service.Audit(t) // gives it the cold rows
	}
	return s
}

// awaitInUse waits until what one service loads reaches new and old services through Redis.
func (s *site) awaitInUse(t *testing.T, where placement) {
	t.Helper()
	began := time.Now()
	fleetrig.Await(t, "the tier to be in use", func() error {
		lot := s.newLot(t, where)
		s.share(t, lot)
		return s.veteran.read(t, lot)
	})
	t.Logf("the tier was in use again within %v", time.Since(began).Round(10*time.Millisecond))
}

// verify ends a scenario. Dropped are the services that should have lost their own entries.
func (s *site) verify(t *testing.T, dropped ...*fleetrig.Service) {
	t.Helper()
	before := s.countSharedHits()
	s.Verify(t, dropped...)
	for _, service := range s.Services {
		status := service.Await(t, func(status fleetrig.Status) error {
			if status.SharedDown {
				return errors.New("it skips Redis")
			} else if s.countSharedHits() == before {
				return errors.New("no service gets anything from Redis")
			}
			return nil
		})
		if status.Failures > 0 {
			t.Errorf("%d Gets of %s have failed", status.Failures, service)
		}
	}
	hits := s.countSharedHits()
	t.Logf("%d shared hits in the fleet; %d reads of probes", hits-s.sharedHits, s.probesRead)
	s.sharedHits, s.probesRead = hits, 0
}

func (s *site) countSharedHits() (hits uint64) {
	for _, service := range s.Services {
		for _, stats := range service.Status().Caches {
			hits += stats.SharedHits
		}
	}
	return hits
}

// awaitRefusals waits until a fault has reached every service of the fleet.
func (s *site) awaitRefusals(t *testing.T) {
	t.Helper()
	before := make(map[*fleetrig.Service]uint64)
	for _, service := range s.Services {
		before[service] = service.Status().SharedFailures
	}
	for _, service := range s.Services {
		service.Await(t, func(status fleetrig.Status) error {
			if status.SharedFailures == before[service] {
				return errors.New("Redis fails none of its requests")
			}
			return nil
		})
	}
}

func configure(t *testing.T, r *servers.Redis, name, value string) {
	t.Helper()
	must(t, r.Client().ConfigSet(t.Context(), name, value).Err())
}

// refuseWrites keeps the sidecar from repairing a server, so that services meet it as the fault left it.
func refuseWrites(t *testing.T, r *servers.Redis) { configure(t, r, "min-replicas-to-write", "9") }
func acceptWrites(t *testing.T, r *servers.Redis) { configure(t, r, "min-replicas-to-write", "0") }
