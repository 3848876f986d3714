package sqlcache

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// A lender is the query.Source of a call: its own connection, so that a pool of one is enough.
type lender struct {
	conn    *conn
	session *query.Session
	caller  context.Context // for inquiry.caller
}

// lender returns one that serves until the next is asked for.
func (c *conn) lender(ctx context.Context, session *query.Session, pinned bool) *lender {
	c.lent = lender{conn: c, session: session}
	if pinned || c.alterations > 0 {
		c.lent.caller = ctx
	}
	return &c.lent
}

func (l *lender) Borrow(ctx context.Context, use func(query.Conn) error) error {
	c := l.conn
	if err := c.ready(ctx); err != nil {
		return err
	}
	if err := c.confirm(ctx, l.session); err != nil {
		return err
	}
	postgres := c.pool.server.postgres
	return use(inquiry{link: c.link, postgres: postgres, prepare: postgres, caller: l.caller})
}

// An inquiry runs a dialect's statements on a link.
type inquiry struct {
	link     *link
	postgres bool
	// prepare is the one way to the extended protocol with every driver and setting.
	// It costs two more round trips, and only fixed texts can do without.
	prepare bool
	// caller, if set, stands in for a context with a shorter limit. A driver ends the
	// connection when a statement's time is up, and this session would be missed.
	caller context.Context
}

func (q inquiry) Discard() { q.link.bad = true }

func (q inquiry) Query(ctx context.Context, text string, args ...string) ([][]string, error) {
	if q.caller != nil {
		ctx = q.caller
	}
	values := make([]driver.Value, len(args))
	for i, arg := range args {
		values[i] = arg
	}
	run := q.link.query
	if q.prepare {
		run = q.link.prepareAndQuery
	}
	var texts [][]string
	rows, err := run(ctx, text, &arguments{given: positional(values)})
	if _, err = sent(err); err == nil {
		texts, err = q.readAll(rows)
	}
	if errors.Is(err, driver.ErrBadConn) || err != nil && ctx.Err() != nil && q.caller == nil {
		q.Discard()
	}
	return texts, err
}

func (q inquiry) readAll(rows driver.Rows) (texts [][]string, _ error) {
	values := make([]driver.Value, len(rows.Columns()))
	for {
		switch err := rows.Next(values); {
		case isEnd(err):
			return texts, rows.Close()
		case err != nil:
			_ = rows.Close()
			return nil, err
		}
		row := make([]string, len(values))
		for i, value := range values {
			row[i] = q.textOf(value)
		}
		texts = append(texts, row)
	}
}

// isEnd compares as database/sql does: a wrapped EOF is a lost connection.
func isEnd(err error) bool { return err == io.EOF } //nolint:errorlint // see above

func (q inquiry) textOf(value driver.Value) string {
	switch value := value.(type) {
	case nil:
		return ""
	case []byte:
		return string(value)
	case bool:
		no, yes := "0", "1"
		if q.postgres {
			no, yes = "f", "t"
		}
		if value {
			return yes
		}
		return no
	default:
		return fmt.Sprint(value)
	}
}

func onlyValue(rows [][]string) string {
	if len(rows) != 1 || len(rows[0]) != 1 {
		return ""
	}
	return rows[0][0]
}
