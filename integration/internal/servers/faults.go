package servers

import (
	"os"
	"slices"
	"syscall"
	"testing"
)

// Stop shuts the server down in order, and fails the test if that hangs.
func (s *Server) Stop(t testing.TB) {
	t.Helper()
	stop, _ := s.kind.signals()
	check(t, s.end(stop))
}

// Kill ends all of the server's processes at once, as a crash would.
func (s *Server) Kill(t testing.TB) {
	t.Helper()
	check(t, s.end(syscall.SIGKILL))
}

// Start starts a stopped or killed server on its old port and data, and waits
// until it answers. Settings add to the earlier ones, and override them.
func (s *Server) Start(t testing.TB, settings ...string) {
	t.Helper()
	s.settings = append(slices.Clip(s.settings), settings...)
	check(t, s.start(nil))
}

// Restart is Stop, then Start.
func (s *Server) Restart(t testing.TB, settings ...string) {
	t.Helper()
	s.Stop(t)
	s.Start(t, settings...)
}

// Replace puts a newly initialised server at the same address, with the same
// password and settings, and an empty database "freshet".
func (s *Server) Replace(t testing.TB) {
	t.Helper()
	_, abort := s.kind.signals()
	check(t, s.end(abort))
	check(t, os.RemoveAll(s.DataDir()))
	check(t, s.create())
}

func (s *Server) end(signal syscall.Signal) error {
	err := s.sandbox.end(signal)
	if s.db != nil {
		// Spare the test the pool's dead connections.
		const defaultIdle = 2
		s.db.SetMaxIdleConns(0)
		s.db.SetMaxIdleConns(defaultIdle)
	}
	return err
}
