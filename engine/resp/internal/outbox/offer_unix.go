//go:build unix

package outbox

import (
	"net"
	"syscall"
)

// offerTo returns a write that never waits, and so needs neither a deadline nor
// a second goroutine. It leaves errors for an ordinary write to meet again.
func offerTo(conn net.Conn) func([]byte) int {
	// A wrapper that embeds a socket has SyscallConn too, but its Write must not be skipped.
	var socket syscall.Conn
	switch conn := conn.(type) {
	case *net.TCPConn:
		socket = conn
	case *net.UnixConn:
		socket = conn
	default:
		return offerNothing
	}
	raw, err := socket.SyscallConn()
	if err != nil {
		return offerNothing
	}
	var offered []byte
	var taken int
	write := func(fd uintptr) (done bool) {
		taken, _ = syscall.Write(int(fd), offered)
		return true
	}
	return func(p []byte) int {
		offered, taken = p, 0
		_ = raw.Write(write)
		offered = nil
		return max(taken, 0)
	}
}
