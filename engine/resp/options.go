package resp

import (
	"cmp"
	"fmt"
	"log/slog"
	"net"
	"time"
)

const (
	// A client that has not authenticated can send a password and little else.
	strangerBytes     = 4 << 10
	strangerArguments = 10
	maxPassword       = 1 << 10

	smallestByteLimit = 1 << 10 // room for any error
	largestByteLimit  = 1 << 30
)

// Options configure [Serve]. The zero value suits a listener on loopback.
//
// Buffers take at most MaxBufferBytes, and 256 KiB for each connection.
type Options struct {
	// Password is what clients must give with AUTH. It is required unless the
	// listener is on loopback or a Unix socket.
	Password string
	// ReadOnly refuses every command that changes data or writes files.
	ReadOnly bool

	// MaxConnections is 128 by default.
	MaxConnections int
	// MaxRequestBytes limits the arguments of a request together, and those of
	// all requests in a MULTI. The default is 16 MiB.
	MaxRequestBytes int
	// MaxArguments limits their number likewise. The default is 131,072.
	MaxArguments int
	// MaxReplyBytes limits a reply, and the replies that wait for a client that
	// is not reading yet. The default is 32 MiB.
	MaxReplyBytes int
	// MaxBufferBytes limits the large requests, transactions and replies of all
	// connections together. The default is 128 MiB.
	MaxBufferBytes int

	// AuthTimeout is the time that a client has to authenticate. The default is 10 s.
	AuthTimeout time.Duration
	// WriteTimeout disconnects a client that has left replies unread for this
	// long. The default is 30 s.
	WriteTimeout time.Duration

	// SlowThreshold is the time from which a command enters SLOWLOG. The default is 10 ms.
	SlowThreshold time.Duration
	// Logger gets warnings, which never hold keys or values. The default is slog.Default().
	Logger *slog.Logger
}

// complete checks the options and fills in the defaults.
func (o *Options) complete(addr net.Addr) error {
	if o.Password == "" && !isLocal(addr) {
		return fmt.Errorf("resp: other hosts may reach %v; set Options.Password, or listen on 127.0.0.1 or a Unix socket", addr)
	}
	if len(o.Password) > maxPassword {
		return fmt.Errorf("resp: Options.Password is longer than %d bytes", maxPassword)
	}
	o.Logger = cmp.Or(o.Logger, slog.Default())
	return cmp.Or(
		orDefault("MaxConnections", &o.MaxConnections, 128),
		byteLimit("MaxRequestBytes", &o.MaxRequestBytes, 16<<20),
		orDefault("MaxArguments", &o.MaxArguments, 128<<10),
		byteLimit("MaxReplyBytes", &o.MaxReplyBytes, 32<<20),
		orDefault("MaxBufferBytes", &o.MaxBufferBytes, 128<<20),
		orDefault("AuthTimeout", &o.AuthTimeout, 10*time.Second),
		orDefault("WriteTimeout", &o.WriteTimeout, 30*time.Second),
		orDefault("SlowThreshold", &o.SlowThreshold, 10*time.Millisecond),
	)
}

func orDefault[T int | time.Duration](name string, field *T, fallback T) error {
	if *field < 0 {
		return fmt.Errorf("resp: Options.%s is %v; use a positive value, or 0 for %v", name, *field, fallback)
	}
	*field = cmp.Or(*field, fallback)
	return nil
}

func byteLimit(name string, field *int, fallback int) error {
	if *field = cmp.Or(*field, fallback); *field < smallestByteLimit || *field > largestByteLimit {
		return fmt.Errorf("resp: Options.%s is %d; use 1 KiB to 1 GiB, or 0 for %d", name, *field, fallback)
	}
	return nil
}

// isLocal reports whether only this host can connect. An unknown kind of address may be anything.
func isLocal(addr net.Addr) bool {
	switch addr := addr.(type) {
	case *net.UnixAddr:
		return true
	case *net.TCPAddr:
		return addr != nil && addr.IP.IsLoopback()
	}
	return false
}
