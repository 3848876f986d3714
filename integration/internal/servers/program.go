package servers

import (
	"os/exec"
	"syscall"
	"testing"
	"time"
)

// A Program is a running binary, such as the sidecar. Log and Exited are safe
// for concurrent use; the other methods are for the test's own goroutine.
type Program struct {
	sandbox
	cmd    *exec.Cmd
	exited <-chan struct{}
}

// StartProgram starts cmd, and kills it when the test ends. Output that cmd
// sends nowhere else goes to Log.
func StartProgram(t testing.TB, cmd *exec.Cmd) *Program {
	t.Helper()
	p := &Program{cmd: cmd}
	t.Cleanup(p.close)
	check(t, p.open(syscall.SIGKILL))
	check(t, p.run(cmd))
	p.exited = p.process.exited
	return p
}

// Exited returns a channel that is closed when the program has ended.
func (p *Program) Exited() <-chan struct{} { return p.exited }

// Kill ends the program at once, as a crash would.
func (p *Program) Kill(t testing.TB) {
	t.Helper()
	check(t, p.end(syscall.SIGKILL))
}

// Terminate sends SIGTERM, then is like Wait.
func (p *Program) Terminate(t testing.TB) int {
	t.Helper()
	check(t, p.end(syscall.SIGTERM))
	return p.Wait(t)
}

// Wait returns the program's exit code, or -1 if a signal ended it. It fails the
// test if the program does not end.
func (p *Program) Wait(t testing.TB) int {
	t.Helper()
	select {
	case <-p.exited:
	case <-time.After(patience):
		t.Fatalf("%s did not end within %v\n%s", p.cmd.Path, patience, p.Log())
	}
	p.Kill(t) // takes it off the watchdog's list
	return p.cmd.ProcessState.ExitCode()
}

// FreeAddr returns an address for a program to listen on, which other tests keep
// off until this one ends.
func FreeAddr(t testing.TB) string {
	t.Helper()
	port, reservation, err := reservePort()
	check(t, err)
	t.Cleanup(func() { _ = reservation.Close() })
	return address(port)
}
