package sqlcache

import (
	"context"
	"database/sql/driver"
	"fmt"
	"strings"
	"time"

	"github.com/freshet-cache/freshet/cache/internal/query"
	"github.com/freshet-cache/freshet/cache/internal/query/mysql"
	"github.com/freshet-cache/freshet/cache/internal/query/pgsql"
)

const (
	openTimeout = 10 * time.Second
	supported   = "only the statements of PostgreSQL, MySQL and MariaDB can be analysed"
)

// A server is what Open finds out.
type server struct {
	postgres bool // or else MySQL or MariaDB
	dialect  query.Dialect
	first    query.Identity
	// byCaller is set if the driver may give each caller a session of its own.
	// Connecting and resetting then cannot wait, and no session is taken for granted.
	byCaller bool
}

// meetServer keeps its time limit also with a driver that ignores contexts.
func meetServer(connector driver.Connector) (server, error) {
	ctx, cancel := context.WithTimeout(context.Background(), openTimeout)
	defer cancel()
	var (
		found server
		done  = make(chan error, 1)
	)
	go func() { done <- found.ask(ctx, connector) }()
	select {
	case err := <-done:
		return found, err
	case <-ctx.Done():
		return server{}, fmt.Errorf("the server did not answer within %v: %w", openTimeout, ctx.Err())
	}
}

func (s *server) ask(ctx context.Context, connector driver.Connector) error {
	raw, err := connector.Connect(ctx)
	if err != nil {
		return fmt.Errorf("connecting: %w", err)
	}
	defer raw.Close()
	l := &link{raw: raw}

	rows, err := inquiry{link: l}.Query(ctx, "SELECT version()")
	if err != nil {
		return fmt.Errorf("the server behind %T did not give its version, and %s: %w", connector.Driver(), supported, err)
	}
	switch version := onlyValue(rows); {
	case strings.HasPrefix(version, "PostgreSQL "):
		s.postgres, s.dialect = true, pgsql.New()
	case version != "" && '0' <= version[0] && version[0] <= '9':
		s.dialect = mysql.New()
	default:
		return fmt.Errorf("the server's version is %q, and %s", version, supported)
	}
	// A dialect refuses the servers that only look like its own.
	if s.first, err = s.dialect.Identify(ctx, inquiry{link: l, postgres: s.postgres}); err != nil {
		return err
	}
	s.byCaller = resetsByCaller(ctx, raw)
	return nil
}
