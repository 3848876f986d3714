package sqlcache_test

import (
	"context"
	"database/sql/driver"
	"errors"
	"sync"
	"sync/atomic"
)

// A spy counts what reaches a driver.
type spy struct {
	driver.Connector
	connects, open, resets, pings, closes atomic.Int64

	mu    sync.Mutex // guards the rest
	texts map[string]int
	total int
	// before, if set, is called ahead of each query, whose error it may give.
	before func(ctx context.Context, text string) error
}

func newSpy(connector driver.Connector) *spy {
	return &spy{Connector: connector, texts: make(map[string]int)}
}

// sent returns how often text was run as a query or prepared.
func (s *spy) sent(text string) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.texts[text]
}

// touches counts all calls that may use a socket.
func (s *spy) touches() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.total + int(s.connects.Load()+s.resets.Load()+s.pings.Load())
}

func (s *spy) note(text string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.texts[text]++
	s.total++
}

// intercept has before called ahead of each query with the given text.
func (s *spy) intercept(text string, before func(context.Context) error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.before = func(ctx context.Context, sent string) error {
		if sent != text {
			return nil
		}
		return before(ctx)
	}
}

func (s *spy) Connect(ctx context.Context) (driver.Conn, error) {
	s.connects.Add(1)
	conn, err := s.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	s.open.Add(1)
	return &spiedConn{modernConn: conn.(modernConn), spy: s}, nil
}

func (s *spy) Close() error {
	s.closes.Add(1)
	return nil
}

// A modernConn has what all three drivers have.
type modernConn interface {
	driver.Conn
	driver.ConnBeginTx
	driver.ConnPrepareContext
	driver.ExecerContext
	driver.NamedValueChecker
	driver.Pinger
	driver.QueryerContext
	driver.SessionResetter
}

type spiedConn struct {
	modernConn
	spy *spy
}

func (c *spiedConn) QueryContext(ctx context.Context, text string, args []driver.NamedValue) (driver.Rows, error) {
	c.spy.mu.Lock()
	before := c.spy.before
	c.spy.mu.Unlock()
	if before != nil {
		if err := before(ctx, text); err != nil {
			return nil, err
		}
	}
	rows, err := c.modernConn.QueryContext(ctx, text, args)
	if !errors.Is(err, driver.ErrSkip) {
		c.spy.note(text)
	}
	return rows, err
}

func (c *spiedConn) PrepareContext(ctx context.Context, text string) (driver.Stmt, error) {
	c.spy.note(text)
	return c.modernConn.PrepareContext(ctx, text)
}

func (c *spiedConn) Ping(ctx context.Context) error {
	c.spy.pings.Add(1)
	return c.modernConn.Ping(ctx)
}

func (c *spiedConn) ResetSession(ctx context.Context) error {
	c.spy.resets.Add(1)
	return c.modernConn.ResetSession(ctx)
}

func (c *spiedConn) Close() error {
	c.spy.open.Add(-1)
	return c.modernConn.Close()
}
