package servers

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

// A sandbox is the folder, the ports and the watchdog of one process, which may
// be started many times.
type sandbox struct {
	dir      string
	abort    syscall.Signal
	reserved []io.Closer
	watchdog *watchdog
	process  *process // nil while stopped
}

// open takes the signal that ends the process when the test is over.
func (s *sandbox) open(abort syscall.Signal) (err error) {
	s.abort = abort
	// The path of a test's own folder can be too long for a socket.
	if s.dir, err = os.MkdirTemp("", "freshet-"); err != nil {
		return err
	}
	s.watchdog, err = startWatchdog(s.dir, abort)
	return err
}

func (s *sandbox) close() {
	_ = s.end(s.abort)
	for _, reservation := range s.reserved {
		_ = reservation.Close()
	}
	_ = os.RemoveAll(s.dir)
	if s.watchdog != nil {
		s.watchdog.close()
	}
}

func (s *sandbox) reserve() (int, error) {
	port, reservation, err := reservePort()
	if err == nil {
		s.reserved = append(s.reserved, reservation)
	}
	return port, err
}

// run starts cmd. Output that cmd sends nowhere else goes to the log.
func (s *sandbox) run(cmd *exec.Cmd) error {
	if s.process != nil {
		return errors.New("the server is running already")
	}
	log, err := os.OpenFile(s.logFile(), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	if cmd.Stdout == nil {
		cmd.Stdout = log
	}
	if cmd.Stderr == nil {
		cmd.Stderr = log
	}
	s.process, err = startProcess(cmd, s.watchdog)
	return err
}

func (s *sandbox) end(signal syscall.Signal) error {
	if s.process == nil {
		return nil
	}
	err := s.process.end(signal)
	s.process = nil
	return err
}

// Freeze suspends the process and its children until Thaw, or until the test
// ends. Connections stay open and get no answer.
func (s *sandbox) Freeze(t testing.TB) {
	t.Helper()
	if s.process == nil {
		t.Fatal("cannot freeze a process that is stopped")
	}
	t.Cleanup(func() { s.Thaw(t) })
	check(t, s.process.freeze())
}

// Thaw lets a frozen process go on.
func (s *sandbox) Thaw(t testing.TB) {
	t.Helper()
	if s.process != nil {
		s.process.thaw()
	}
}

// DataDir returns the folder that holds the server's data.
func (s *sandbox) DataDir() string { return filepath.Join(s.dir, "data") }

// Log returns what the process has logged so far.
func (s *sandbox) Log() string {
	text, err := os.ReadFile(s.logFile())
	if err != nil {
		return err.Error()
	}
	return string(text)
}

func (s *sandbox) logFile() string { return filepath.Join(s.dir, "log") }

// poll calls probe until it returns nil, patience runs out or exited is closed.
func poll(exited <-chan struct{}, probe func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	for err := probe(ctx); err != nil; err = probe(ctx) {
		select {
		case <-exited:
			return errors.New("the process exited")
		case <-ctx.Done():
			return fmt.Errorf("after %v: %w", patience, err)
		case <-time.After(20 * time.Millisecond):
		}
	}
	return nil
}
