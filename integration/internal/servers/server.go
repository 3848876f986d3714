package servers

import (
	"context"
	"crypto/rand"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

const (
	defaultDatabase = "freshet"
	// patience bounds starting and stopping, on a machine that may be very busy.
	patience = 90 * time.Second
)

// A Server is one private database server. The methods that stop, start and
// freeze it are for the test's own goroutine.
type Server struct {
	sandbox
	kind      Kind
	settings  []string
	password  string
	port      int
	db        *sql.DB
	databases atomic.Int64
}

// New starts a server that ends with the test. Each setting is "name=value", or
// a bare option such as "skip-log-bin", and overrides the default.
func New(t testing.TB, kind Kind, settings ...string) *Server {
	t.Helper()
	s, err := launch(kind, settings)
	check(t, err)
	t.Cleanup(s.close)
	return s
}

// Shared is a server for all the tests of a package, started on first use.
// TestMain closes it.
type Shared struct {
	Kind     Kind
	Settings []string

	once   sync.Once
	server *Server
	err    error
}

// Get returns the server.
func (s *Shared) Get(t testing.TB) *Server {
	t.Helper()
	s.once.Do(func() { s.server, s.err = launch(s.Kind, s.Settings) })
	check(t, s.err)
	return s.server
}

// Close ends the server, if it was started.
func (s *Shared) Close() {
	if s.server != nil {
		s.server.close()
	}
}

func launch(kind Kind, settings []string) (*Server, error) {
	s := &Server{kind: kind, settings: settings, password: rand.Text()}
	if err := s.open(); err != nil {
		s.close()
		return nil, fmt.Errorf("%s: %w", kind, err)
	}
	return s, nil
}

func (s *Server) open() (err error) {
	_, abort := s.kind.signals()
	if err := s.sandbox.open(abort); err != nil {
		return err
	}
	if s.port, err = s.reserve(); err != nil {
		return err
	}
	if err := os.WriteFile(s.passwordFile(), []byte(s.password), 0o644); err != nil {
		return err
	}
	if s.db, err = sql.Open(s.kind.Driver(), s.DSN()); err != nil {
		return err
	}
	return s.create()
}

func (s *Server) close() {
	s.sandbox.close()
	if s.db != nil {
		_ = s.db.Close()
	}
}

// create makes a new data folder and starts the server on it.
func (s *Server) create() error {
	cmd, err := s.kind.initCommand(s)
	if err != nil {
		return err
	}
	cmd.Dir = s.dir
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", cmd.Path, err, out)
	}
	return s.start(s.kind.firstStatements(s))
}

func (s *Server) start(statements []string) error {
	cmd, err := s.kind.serveCommand(s)
	if err != nil {
		return err
	}
	cmd.Dir = s.dir
	if err := s.run(cmd); err != nil {
		return err
	}
	if err := s.greet(statements); err != nil {
		return fmt.Errorf("starting: %w\n%s", err, s.Log())
	}
	return nil
}

// greet waits until the server answers, then runs statements. It asks over the
// socket, where no other server can answer.
func (s *Server) greet(statements []string) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	db, err := sql.Open(s.kind.Driver(), s.kind.socketDSN(s))
	if err != nil {
		return err
	}
	defer db.Close()
	if err := poll(s.process.exited, db.PingContext); err != nil {
		return err
	}
	for _, statement := range statements {
		if _, err := db.ExecContext(ctx, statement); err != nil {
			return err
		}
	}
	return nil
}

// Kind returns the server's product.
func (s *Server) Kind() Kind { return s.kind }

// Addr returns the server's host and port.
func (s *Server) Addr() string { return address(s.port) }

// Socket returns the path of the Unix socket, over which the superuser
// (postgres or root) needs no password. PostgreSQL's clients take its folder.
func (s *Server) Socket() string { return s.kind.socket(s) }

// DSN returns the superuser's DSN for the database "freshet".
func (s *Server) DSN() string { return s.DSNVia(s.Addr()) }

// DSNVia returns DSN with another address, such as a Proxy's.
func (s *Server) DSNVia(addr string) string { return s.kind.dsn(s, addr, defaultDatabase) }

// DB returns a pool for DSN. The server closes it.
func (s *Server) DB() *sql.DB { return s.db }

func (s *Server) passwordFile() string { return filepath.Join(s.dir, "password") }
