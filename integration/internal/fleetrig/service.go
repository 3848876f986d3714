package fleetrig

import (
	"errors"
	"slices"
	"sync/atomic"
	"testing"
	"time"
)

// A Service is a process with a client, several caches and readers.
type Service struct {
	*Child
	fleet  *Fleet
	status atomic.Pointer[Status]
	audits chan Audit
}

// StartService adds a service to the fleet. It does not wait for it.
func (f *Fleet) StartService(t testing.TB, options ServiceOptions) *Service {
	t.Helper()
	s, name := &Service{fleet: f, audits: make(chan Audit, 1)}, f.newName("service")
	s.status.Store(new(Status))
	s.Child = StartChild(f.owner, name, serviceVariable, description{
		ServiceOptions: options, Driver: f.driver, DSN: f.Database.DSN, NATS: f.URL,
		MaxStaleness: f.options.MaxStaleness, ReadEvery: f.options.ReadEvery,
	}, func(r report) {
		f.history.judge(name, r.Reads)
		if s.status.Store(&r.Status); r.Audit != nil {
			s.audits <- *r.Audit
		}
	})
	f.Services = append(f.Services, s)
	return s
}

// Status returns the service's last report, or zero before its first.
func (s *Service) Status() Status { return *s.status.Load() }

// Await waits for a status, taken after the call, that check accepts.
func (s *Service) Await(t testing.TB, check func(Status) error) Status {
	t.Helper()
	return s.await(t, Now(), check)
}

func (s *Service) await(t testing.TB, since instant, check func(Status) error) (status Status) {
	t.Helper()
	Await(t, s.name, func() error {
		t.Helper()
		s.MustRun(t)
		if status = s.Status(); status.At < since {
			return errors.New("it does not report")
		}
		return check(status)
	})
	return status
}

// Audit has the service call Sync and read the slow and cold rows. All its reads
// up to then have been judged when it returns.
func (s *Service) Audit(t testing.TB) Audit {
	t.Helper()
	s.Ask(t)
	select {
	case audit := <-s.audits:
		return audit
	case <-s.Exited():
		t.Fatalf("%s has exited", s)
	case <-time.After(Patience):
		t.Fatalf("%s has not finished its audit in %v", s, Patience)
	}
	return Audit{}
}

// Stop closes the service's client, waits for a clean exit and takes it out of the fleet.
func (s *Service) Stop(t testing.TB) {
	t.Helper()
	s.Child.Stop(t)
	s.leave()
}

// Kill ends the service at once, and takes it out of the fleet.
func (s *Service) Kill(t testing.TB) {
	t.Helper()
	s.Child.Kill(t)
	s.leave()
}

func (s *Service) leave() {
	s.fleet.Services = slices.DeleteFunc(slices.Clone(s.fleet.Services), func(other *Service) bool { return other == s })
}
