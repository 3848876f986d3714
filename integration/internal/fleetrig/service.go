package fleetrig

import (
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// A Service is a process with a client, several caches and readers.
type Service struct {
	*servers.Program
	fleet  *Fleet
	name   string
	input  io.WriteCloser
	status atomic.Pointer[Status]
	audits chan Audit
	judged chan struct{} // closed after its last report
}

// StartService adds a service to the fleet. It does not wait for it.
func (f *Fleet) StartService(t testing.TB, options ServiceOptions) *Service {
	t.Helper()
	text, err := json.Marshal(description{
		ServiceOptions: options, Driver: f.driver, DSN: f.Database.DSN, NATS: f.URL,
		MaxStaleness: f.options.MaxStaleness, ReadEvery: f.options.ReadEvery,
	})
	must(t, err)
	self, err := os.Executable()
	must(t, err)
	cmd := exec.Command(self)
	cmd.Env = []string{serviceVariable + "=" + string(text), haltOnRace + " atexit_sleep_ms=0"}

	s := &Service{fleet: f, name: f.newName("service"), audits: make(chan Audit, 1), judged: make(chan struct{})}
	s.status.Store(new(Status))
	s.input, err = cmd.StdinPipe()
	must(t, err)
	// The pipe of package exec would close at the exit, with reports still in it.
	reports, output, err := os.Pipe()
	must(t, err)
	defer output.Close()
	cmd.Stdout = output
	s.Program = f.start(s.name, cmd)
	go s.listen(reports)
	f.Services = append(f.Services, s)
	return s
}

func (s *Service) listen(reports io.ReadCloser) {
	defer close(s.judged)
	defer reports.Close()
	for in := gob.NewDecoder(reports); ; {
		var r report
		if in.Decode(&r) != nil {
			return // the process has ended, which those who wait for it notice
		}
		s.fleet.history.judge(s.name, r.Reads)
		if s.status.Store(&r.Status); r.Audit != nil {
			s.audits <- *r.Audit
		}
	}
}

func (s *Service) String() string { return s.name }

// Status returns the service's last report, or zero before its first.
func (s *Service) Status() Status { return *s.status.Load() }

// Await waits for a status, taken after the call, that check accepts.
func (s *Service) Await(t testing.TB, check func(Status) error) Status {
	t.Helper()
	return s.await(t, now(), check)
}

func (s *Service) await(t testing.TB, since instant, check func(Status) error) (status Status) {
	t.Helper()
	Await(t, s.name, func() error {
		t.Helper()
		mustRun(t, s.name, s.Program)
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
	_, err := fmt.Fprintln(s.input)
	must(t, err)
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
	must(t, s.input.Close())
	if code := s.Wait(t); code != 0 {
		t.Fatalf("%s exited with code %d", s, code)
	}
	s.leave()
}

// Kill ends the service at once, and takes it out of the fleet.
func (s *Service) Kill(t testing.TB) {
	t.Helper()
	s.Program.Kill(t)
	s.leave()
}

func (s *Service) leave() {
	<-s.judged
	s.fleet.Services = slices.DeleteFunc(slices.Clone(s.fleet.Services), func(other *Service) bool { return other == s })
}
