package embedded

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/freshet-cache/freshet/internal/dirlock"
)

// Config describes a Server.
type Config struct {
	// Dir holds the streams. It is made private, and locked against other processes.
	Dir string
	// The zero Address is DefaultAddress.
	Address Address
	// CertFile and KeyFile, if set, make clients use TLS.
	CertFile, KeyFile string
	Logger            *slog.Logger
}

// A Server is a running NATS server.
type Server struct {
	nats    *server.Server
	lock    io.Closer
	address Address
	secure  bool
}

// Start returns once the server has recovered its streams and takes connections.
func Start(ctx context.Context, config Config) (*Server, error) {
	config.Address = cmp.Or(config.Address, DefaultAddress)
	options, err := config.options()
	if err != nil {
		return nil, err
	}
	s := &Server{address: config.Address, secure: options.TLSConfig != nil}
	if s.lock, err = dirlock.Acquire(config.Dir); err != nil {
		return nil, fmt.Errorf("--data-dir: %w", err)
	}
	if s.nats, err = server.NewServer(options); err != nil {
		_ = s.lock.Close()
		return nil, fmt.Errorf("the embedded NATS server: %w", err)
	}
	fatal := make(chan error, 1)
	s.nats.SetLogger(logger{config.Logger, fatal}, false, false)
	s.nats.Start()
	for !s.nats.ReadyForConnections(25 * time.Millisecond) {
		select {
		case err := <-fatal:
			s.Close()
			return nil, fmt.Errorf("the embedded NATS server cannot start on %s: %w; "+
				"choose another address with --nats-listen, or use a server that runs already with --nats", config.Address, err)
		case <-ctx.Done():
			s.Close()
			return nil, context.Cause(ctx)
		default:
		}
	}
	if !s.secure && !config.Address.isLoopback() {
		config.Logger.WarnContext(ctx, "freshet: the embedded NATS server is on the network without TLS; set --nats-listen-cert and --nats-listen-key")
	}
	return s, nil
}

func (c Config) options() (*server.Options, error) {
	options := &server.Options{
		ServerName: "freshet", Host: c.Address.host, Port: cmp.Or(c.Address.port, server.RANDOM_PORT),
		Username: c.Address.user, Password: c.Address.password, Authorization: c.Address.token,
		JetStream: true, StoreDir: c.Dir, NoSigs: true,
	}
	if c.CertFile != "" {
		certificate, err := tls.LoadX509KeyPair(c.CertFile, c.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("--nats-listen-cert and --nats-listen-key: %w", err)
		}
		options.TLSConfig = &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	}
	return options, nil
}

// URL returns the address in use, without secrets.
func (s *Server) URL() string {
	if s.secure {
		return "tls://" + s.nats.Addr().String()
	}
	return "nats://" + s.nats.Addr().String()
}

// ClientOptions connect a client in this process without the network, whatever its URL.
func (s *Server) ClientOptions() []nats.Option {
	return []nats.Option{nats.InProcessServer(s.nats), nats.UserInfo(s.address.user, s.address.password), nats.Token(s.address.token)}
}

// Close stops the server, and frees its folder.
func (s *Server) Close() {
	s.nats.Shutdown()
	s.nats.WaitForShutdown()
	_ = s.lock.Close() // the lock ends with the process at the latest
}
