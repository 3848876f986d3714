package sqlcache

import (
	"context"
	"database/sql/driver"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// A stmt is a prepared statement on a conn. It is prepared again if the link is replaced.
type stmt struct {
	conn   *conn
	text   string
	pinned bool

	raw  driver.Stmt
	link *link // that raw was prepared on, or nil
	// These tell the session that raw was prepared in: the first, or else the
	// link's for as long as its count of alterations is the second.
	session     *query.Session
	alterations int
}

var (
	_ driver.StmtExecContext  = (*stmt)(nil)
	_ driver.StmtQueryContext = (*stmt)(nil)
)

func (c *conn) Prepare(text string) (driver.Stmt, error) {
	return c.PrepareContext(context.Background(), text)
}

func (c *conn) PrepareContext(ctx context.Context, text string) (driver.Stmt, error) {
	caller := prepareCaller()
	s := &stmt{conn: c, text: text, pinned: caller == pinnedConn}
	if caller == movingStmt {
		return s, nil // It is about to run, which gives any error, and may be a hit.
	}
	if err := c.ready(ctx); err != nil {
		return nil, err
	}
	if !c.pool.server.postgres && !c.claimed && query.EffectOf(text) == query.Queries {
		_, _ = c.identify(ctx) // for runsIn, which can do without
	}
	if err := s.ready(ctx); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *stmt) ready(ctx context.Context) error {
	c := s.conn
	if err := c.ready(ctx); err != nil || s.link == c.link {
		return err
	}
	raw, err := c.link.prepare(ctx, s.text)
	if err != nil {
		return err
	}
	s.raw, s.link, s.session, s.alterations = raw, c.link, c.session, c.alterations
	return nil
}

func (s *stmt) isPrepared() bool { return s.link != nil && s.link == s.conn.link }

// runsIn reports whether the statement means what its text does in the present
// session. MySQL keeps the database and SQL mode that it was prepared under.
func (s *stmt) runsIn(present *query.Session) bool {
	if s.conn.pool.server.postgres || !s.isPrepared() {
		return true
	}
	if s.alterations == s.conn.alterations {
		s.session = present
	}
	return isSame(s.session, present)
}

func (s *stmt) Close() error {
	if !s.isPrepared() {
		return nil
	}
	return s.raw.Close()
}

// NumInput leaves the count to arguments.convert, since the driver may yet remove some.
func (*stmt) NumInput() int { return -1 }

func (s *stmt) call(args []driver.NamedValue) call {
	return call{text: s.text, stmt: s, args: args, pinned: s.pinned || s.conn.claimed}
}

func (s *stmt) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	return s.conn.exec(ctx, s.call(args))
}

func (s *stmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	k := s.call(args)
	return s.conn.query(ctx, k, s.conn.judge(ctx, k))
}

func (s *stmt) Exec(args []driver.Value) (driver.Result, error) {
	return s.ExecContext(context.Background(), positional(args))
}

func (s *stmt) Query(args []driver.Value) (driver.Rows, error) {
	return s.QueryContext(context.Background(), positional(args))
}
