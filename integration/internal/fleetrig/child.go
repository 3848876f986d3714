package fleetrig

import (
	"encoding/gob"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// A Child is the test binary, started again as a service. It takes requests as
// lines on its standard input, and sends reports as gob on its standard output.
type Child struct {
	*servers.Program
	name  string
	input io.WriteCloser
	heard chan struct{} // closed after its last report
}

// StartChild starts a child that lasts as long as t, with description as JSON in
// the named environment variable. Another goroutine passes its reports to take.
func StartChild[Report any](t testing.TB, name, variable string, description any, take func(Report)) *Child {
	t.Helper()
	text, err := json.Marshal(description)
	must(t, err)
	self, err := os.Executable()
	must(t, err)
	cmd := exec.Command(self)
	cmd.Env = []string{variable + "=" + string(text), haltOnRace + " atexit_sleep_ms=0"}

	c := &Child{name: name, heard: make(chan struct{})}
	c.input, err = cmd.StdinPipe()
	must(t, err)
	// The pipe of package exec would close at the exit, with reports still in it.
	reports, output, err := os.Pipe()
	must(t, err)
	defer output.Close()
	cmd.Stdout = output
	c.Program = start(t, name, cmd)
	go func() {
		defer close(c.heard)
		defer reports.Close()
		for in := gob.NewDecoder(reports); ; {
			var r Report
			if in.Decode(&r) != nil {
				return // the process has ended, which those who wait for it notice
			}
			take(r)
		}
	}()
	return c
}

func (c *Child) String() string { return c.name }

// MustRun ends the test if the child has exited.
func (c *Child) MustRun(t testing.TB) {
	t.Helper()
	mustRun(t, c.name, c.Program)
}

// Ask sends the child an empty line.
func (c *Child) Ask(t testing.TB) {
	t.Helper()
	_, err := fmt.Fprintln(c.input)
	must(t, err)
}

// Stop ends the child's input, and waits for a clean exit and its last report.
func (c *Child) Stop(t testing.TB) {
	t.Helper()
	must(t, c.input.Close())
	if code := c.Wait(t); code != 0 {
		t.Fatalf("%s exited with code %d", c, code)
	}
	<-c.heard
}

// Kill ends the child at once, and waits for the reports that it had sent.
func (c *Child) Kill(t testing.TB) {
	t.Helper()
	c.Program.Kill(t)
	<-c.heard
}

// start shows the end of the program's log if the test fails.
func start(t testing.TB, name string, cmd *exec.Cmd) *servers.Program {
	t.Helper()
	const shownLines = 60
	p := servers.StartProgram(t, cmd)
	t.Cleanup(func() {
		log := p.Log()
		if strings.Contains(log, "WARNING: DATA RACE") {
			t.Errorf("%s has a data race:\n%s", name, log)
		} else if lines := strings.Split(log, "\n"); t.Failed() {
			t.Logf("%s logged:\n%s", name, strings.Join(lines[max(len(lines)-shownLines, 0):], "\n"))
		}
	})
	return p
}

func mustRun(t testing.TB, name string, p *servers.Program) {
	t.Helper()
	select {
	case <-p.Exited():
		t.Fatalf("%s has exited", name)
	default:
	}
}
