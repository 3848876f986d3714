package servers

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// A daemon is a server that reads a configuration file and logs when it is
// ready. Its log tells that whatever passwords and certificates it asks for.
type daemon struct {
	sandbox
	port      int
	program   string
	args      []string
	readyText string
}

// prepare takes the name of a program, which is also its Debian package's.
func (d *daemon) prepare(t testing.TB, name string) {
	t.Helper()
	var err error
	d.program, err = findProgram(name, name, "/usr/sbin", "/usr/bin")
	check(t, err)
	t.Cleanup(d.close)
	check(t, d.open(syscall.SIGKILL))
	d.port = d.newPort(t)
}

func (d *daemon) newPort(t testing.TB) int {
	t.Helper()
	port, err := d.reserve()
	check(t, err)
	return port
}

// Addr returns the server's host and port.
func (d *daemon) Addr() string { return address(d.port) }

// Start starts a stopped or killed server on its old port and data, and waits
// until it listens. The lines are added to its configuration file.
func (d *daemon) Start(t testing.TB, lines ...string) {
	t.Helper()
	check(t, os.MkdirAll(d.DataDir(), 0o700))
	// Appending keeps what Redis has written there about its role.
	config, err := os.OpenFile(d.configFile(), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	check(t, err)
	defer config.Close()
	_, err = fmt.Fprintf(config, "\n%s\n", strings.Join(lines, "\n"))
	check(t, err)

	starts := strings.Count(d.Log(), d.readyText)
	cmd := exec.Command(d.program, d.args...)
	cmd.Dir = d.dir
	check(t, d.run(cmd))
	err = poll(d.process.exited, func(context.Context) error {
		if strings.Count(d.Log(), d.readyText) == starts {
			return fmt.Errorf("it has not logged %q", d.readyText)
		}
		return nil
	})
	if err != nil {
		t.Fatalf("starting %s: %v\n%s", d.program, err, d.Log())
	}
}

// Stop shuts the server down in order, and fails the test if that hangs.
func (d *daemon) Stop(t testing.TB) {
	t.Helper()
	check(t, d.end(syscall.SIGTERM))
}

// Kill ends the server at once, as a crash would.
func (d *daemon) Kill(t testing.TB) {
	t.Helper()
	check(t, d.end(syscall.SIGKILL))
}

// Restart is Stop, then Start.
func (d *daemon) Restart(t testing.TB, lines ...string) {
	t.Helper()
	d.Stop(t)
	d.Start(t, lines...)
}

// Wipe stops the server, removes its data and starts it again.
func (d *daemon) Wipe(t testing.TB) {
	t.Helper()
	d.Stop(t)
	check(t, os.RemoveAll(d.DataDir()))
	d.Start(t)
}

func (d *daemon) configFile() string { return filepath.Join(d.dir, "server.conf") }

// joinEach returns the nodes' texts with commas between them.
func joinEach[Node any](nodes []Node, text func(Node) string) string {
	texts := make([]string, len(nodes))
	for i, node := range nodes {
		texts[i] = text(node)
	}
	return strings.Join(texts, ",")
}
