package middleware

import (
	"context"
	"database/sql/driver"
	"sync"

	"github.com/jackc/pgx/v5"
)

// A spy notes the queries that reach a driver.
type spy struct {
	mu    sync.Mutex // guards texts
	texts []string
}

func (s *spy) note(text string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.texts = append(s.texts, text)
}

// take returns what was noted since the last call.
func (s *spy) take() (texts []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	texts, s.texts = s.texts, nil
	return texts
}

func (s *spy) TraceQueryStart(ctx context.Context, _ *pgx.Conn, data pgx.TraceQueryStartData) context.Context {
	s.note(data.SQL)
	return ctx
}

func (*spy) TraceQueryEnd(context.Context, *pgx.Conn, pgx.TraceQueryEndData) {}

// A spiedConnector wraps MySQL's driver, which has no tracer.
type spiedConnector struct {
	driver.Connector
	spy *spy
}

type mysqlConn interface {
	driver.Conn
	driver.ConnBeginTx
	driver.ConnPrepareContext
	driver.ExecerContext
	driver.QueryerContext
	driver.NamedValueChecker
	driver.Pinger
	driver.SessionResetter
	driver.Validator
}

type mysqlStmt interface {
	driver.Stmt
	driver.StmtExecContext
	driver.StmtQueryContext
	driver.NamedValueChecker
}

type spiedConn struct {
	mysqlConn
	spy *spy
}

type spiedStmt struct {
	mysqlStmt
	spy  *spy
	text string
}

func (c spiedConnector) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	return &spiedConn{conn.(mysqlConn), c.spy}, nil
}

func (c *spiedConn) QueryContext(ctx context.Context, text string, args []driver.NamedValue) (driver.Rows, error) {
	c.spy.note(text)
	return c.mysqlConn.QueryContext(ctx, text, args)
}

func (c *spiedConn) PrepareContext(ctx context.Context, text string) (driver.Stmt, error) {
	stmt, err := c.mysqlConn.PrepareContext(ctx, text)
	if err != nil {
		return nil, err
	}
	return &spiedStmt{stmt.(mysqlStmt), c.spy, text}, nil
}

func (s *spiedStmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	s.spy.note(s.text)
	return s.mysqlStmt.QueryContext(ctx, args)
}
