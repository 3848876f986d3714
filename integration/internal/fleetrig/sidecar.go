package fleetrig

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// A Sidecar is freshet run. Program is its latest process.
type Sidecar struct {
	*servers.Program
	owner        testing.TB
	name, listen string
	args         []string
}

// StartSidecar starts a sidecar of the fleet's database and NATS, with more
// flags. It does not wait for it.
func (f *Fleet) StartSidecar(t testing.TB, flags ...string) *Sidecar {
	t.Helper()
	return StartSidecar(f.owner, f.newName("sidecar"), slices.Concat([]string{"--source", f.Database.DSN}, f.natsFlags, flags)...)
}

// StartSidecar starts a sidecar that lasts as long as t. It does not wait for it.
func StartSidecar(t testing.TB, name string, flags ...string) *Sidecar {
	t.Helper()
	s := &Sidecar{owner: t, name: name, listen: servers.FreeAddr(t)}
	s.args = append([]string{"run", "--listen", s.listen}, flags...)
	s.Start(t)
	return s
}

// Start starts a sidecar that has ended again, with its first flags and these.
func (s *Sidecar) Start(t testing.TB, flags ...string) {
	t.Helper()
	s.Program = start(s.owner, s.name, Command(t, slices.Concat(s.args, flags)...))
}

// AwaitRole waits until the sidecar is ready as "leader" or "standby".
func (s *Sidecar) AwaitRole(t testing.TB, role string) {
	t.Helper()
	Await(t, s.name+" as "+role, func() error {
		answer, err := s.get(t, "/readyz")
		if answer = strings.TrimSpace(answer); err == nil && answer != role {
			return fmt.Errorf("it says %q", answer)
		}
		return err
	})
}

// Metric returns the sum of a metric's series, or zero if it has none.
func (s *Sidecar) Metric(t testing.TB, name string) (sum float64) {
	t.Helper()
	var page string
	Await(t, "the metrics of "+s.name, func() (err error) {
		page, err = s.get(t, "/metrics")
		return err
	})
	for line := range strings.Lines(page) {
		if strings.HasPrefix(line, name+" ") || strings.HasPrefix(line, name+"{") {
			fields := strings.Fields(line)
			value, err := strconv.ParseFloat(fields[len(fields)-1], 64)
			must(t, err)
			sum += value
		}
	}
	return sum
}

func (s *Sidecar) get(t testing.TB, path string) (string, error) {
	t.Helper()
	mustRun(t, s.name, s.Program)
	// A compressor would take a megabyte of the heap that /metrics is asked about.
	client := http.Client{Timeout: Patience, Transport: &http.Transport{DisableKeepAlives: true, DisableCompression: true}}
	response, err := client.Get("http://" + s.listen + path)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return string(body), err
}
