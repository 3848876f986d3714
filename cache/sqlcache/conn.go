package sqlcache

import (
	"context"
	"database/sql/driver"
	"errors"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// A conn is what database/sql takes for a connection. It owns at most one of the
// driver's, so that the pool's settings keep their meaning, and connects or resets
// that only when a statement needs the server. database/sql makes one call at a time.
type conn struct {
	pool *pool
	link *link // nil until it is needed
	sessionState

	resetDue bool // link has been in the pool since it was last used
	// claimed is set once the present holder has run a statement. The pool lends a
	// connection for one only, so the next comes from a sql.Conn or a transaction.
	claimed bool
	tx      *transaction

	// These are kept here so that a hit need not allocate them.
	key  []byte
	lent lender
}

var (
	_ driver.ConnBeginTx        = (*conn)(nil)
	_ driver.ConnPrepareContext = (*conn)(nil)
	_ driver.ExecerContext      = (*conn)(nil)
	_ driver.NamedValueChecker  = (*conn)(nil)
	_ driver.Pinger             = (*conn)(nil)
	_ driver.QueryerContext     = (*conn)(nil)
	_ driver.SessionResetter    = (*conn)(nil)
	_ driver.Validator          = (*conn)(nil)
)

// ready makes link usable. It replaces a bad one as database/sql would have before
// lending it, but never under a holder who may have left something in the session.
func (c *conn) ready(ctx context.Context) error {
	if c.resetDue {
		// A driver takes a ping that is cancelled for a bad connection.
		if err := ctx.Err(); err != nil {
			return err
		}
		c.resetDue = false
		if resetter, ok := c.link.raw.(driver.SessionResetter); ok && errors.Is(resetter.ResetSession(ctx), driver.ErrBadConn) {
			c.link.bad = true
			_ = c.Close()
		}
	}
	if c.link != nil && c.link.bad {
		if c.claimed {
			return driver.ErrBadConn
		}
		_ = c.Close()
	}
	if c.link == nil {
		raw, err := c.pool.connector.Connect(ctx)
		if err != nil {
			return err
		}
		c.link = &link{raw: raw}
	}
	return nil
}

func (c *conn) Close() error {
	l := c.link
	if l == nil {
		return nil
	}
	c.link, c.sessionState, c.resetDue = nil, sessionState{}, false
	return l.raw.Close()
}

func (c *conn) ResetSession(ctx context.Context) error {
	c.resetDue = c.link != nil
	if !c.pool.server.byCaller {
		return nil
	}
	c.session = nil
	c.alterations++
	if c.ready(ctx) != nil {
		return driver.ErrBadConn
	}
	return nil
}

// IsValid is called on each return to the pool.
func (c *conn) IsValid() bool {
	c.claimed = false
	if c.link == nil {
		return true
	}
	validator, ok := c.link.raw.(driver.Validator)
	return !c.link.bad && (!ok || validator.IsValid())
}

func (c *conn) Ping(ctx context.Context) error {
	if err := c.ready(ctx); err != nil {
		return err
	}
	if pinger, ok := c.link.raw.(driver.Pinger); ok {
		return pinger.Ping(ctx)
	}
	return nil
}

// CheckNamedValue keeps arguments as they are, for keys.
func (*conn) CheckNamedValue(*driver.NamedValue) error { return nil }

func (c *conn) ExecContext(ctx context.Context, text string, args []driver.NamedValue) (driver.Result, error) {
	return c.exec(ctx, call{text: text, args: args, pinned: c.claimed})
}

func (c *conn) QueryContext(ctx context.Context, text string, args []driver.NamedValue) (driver.Rows, error) {
	k := call{text: text, args: args, pinned: c.claimed}
	v := c.judge(ctx, k)
	// The stack is asked last, so that a read that is passed through does not pay for it.
	if v.session != nil && queryCaller() == pinnedConn {
		v.session = nil
	}
	return c.query(ctx, k, v)
}

// A call is one execution of a statement.
type call struct {
	text   string
	stmt   *stmt // nil unless the caller has prepared it
	args   []driver.NamedValue
	pinned bool
}

func (c *conn) claim() { c.claimed = true }

func (c *conn) exec(ctx context.Context, k call) (result driver.Result, err error) {
	defer c.claim()
	effect := c.judge(ctx, k).read.Effect
	if err := c.readyFor(ctx, k); err != nil {
		return nil, err
	}
	if args := (arguments{given: k.args}); k.stmt != nil {
		result, err = c.link.execPrepared(ctx, k.stmt.raw, &args)
	} else {
		result, err = c.link.exec(ctx, k.text, &args)
	}
	ran, err := sent(err)
	if ran {
		c.ran(ctx, k.text, effect)
	}
	return result, err
}

// passThrough runs a query without the cache.
func (c *conn) passThrough(ctx context.Context, k call, read *query.Read) (driver.Rows, error) {
	if handle := c.pool.handle; handle.InLoader(ctx) {
		handle.Bequeath(ctx, read, parameters(k.args))
	}
	effect := read.Effect
	if err := c.readyFor(ctx, k); err != nil {
		return nil, err
	}
	rows, err := c.send(ctx, k, &arguments{given: k.args})
	switch ran, err := sent(err); {
	case !ran:
		return nil, err
	case err != nil || effect == query.Reads || effect == query.Queries:
		c.ran(ctx, k.text, effect)
		return rows, err
	}
	// database/sql closes the rows before it tells of their end.
	text := k.text
	return &stream{Rows: rows, afterClose: func() { c.ran(ctx, text, effect) }}, nil
}

func (c *conn) readyFor(ctx context.Context, k call) error {
	if k.stmt != nil {
		return k.stmt.ready(ctx)
	}
	return c.ready(ctx)
}

func (c *conn) send(ctx context.Context, k call, args *arguments) (driver.Rows, error) {
	if k.stmt != nil {
		return c.link.queryPrepared(ctx, k.stmt.raw, args)
	}
	return c.link.query(ctx, k.text, args)
}

// ran is called when a statement has ended, even in an error.
func (c *conn) ran(ctx context.Context, text string, effect query.Effect) {
	if c.tx != nil {
		c.tx.note(ctx, text, effect)
		return
	}
	c.wrote(ctx, effect)
	c.nextIsSet = effect == query.Alters && !c.pool.server.postgres && mentions(text, "transaction")
}

func (c *conn) wrote(ctx context.Context, effect query.Effect) {
	c.doubt(effect)
	c.pool.handle.Wrote(ctx, effect)
}
