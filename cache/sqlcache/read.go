package sqlcache

import (
	"context"
	"database/sql/driver"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

func (c *conn) query(ctx context.Context, k call, v verdict) (driver.Rows, error) {
	defer c.claim()
	if v.session == nil {
		return c.passThrough(ctx, k, &v.read)
	}
	// A driver may give other Go types for a statement that was prepared.
	path := byte('q')
	if k.stmt != nil {
		path = 'p'
	}
	key, ok := appendArguments(append(v.read.AppendKey(c.key[:0]), path), k.args)
	if !ok {
		return c.passThrough(ctx, k, &v.read)
	}
	c.key = key
	switch rows, found, tooLarge := c.pool.handle.Hit(ctx, key); {
	case found:
		return &cursor{result: rows}, nil
	case tooLarge:
		return c.passThrough(ctx, k, &v.read)
	default:
		return (&miss{conn: c, call: k, verdict: v}).load(ctx, key)
	}
}

// A miss is a cached read that found nothing.
type miss struct {
	conn *conn
	call
	verdict

	// These are set by fetch.
	rest      driver.Rows // the reply, if the result is not complete
	misjudged bool        // the verdict was for another session, and nothing was run
}

func (m *miss) load(ctx context.Context, key []byte) (driver.Rows, error) {
	switch rows, answer, err := m.await(ctx, key); {
	case answer == query.PassThrough:
		return m.conn.passThrough(ctx, m.call, &m.read)
	case m.misjudged:
		return m.conn.passThrough(ctx, m.call, &query.Read{Effect: query.BlindEffectOf(m.text)})
	case err != nil:
		return nil, err
	case m.rest != nil:
		return m.rest, nil
	default:
		return &cursor{result: rows}, nil
	}
}

func (m *miss) await(ctx context.Context, key []byte) (*result, query.Answer, error) {
	p := m.conn.pool
	p.gridlock.enter()
	defer p.gridlock.leave()
	return p.handle.Load(ctx, &m.read, key, parameters(m.args), func(limit int) (*result, query.Outcome, error) {
		return m.fetch(ctx, limit)
	})
}

func (m *miss) fetch(ctx context.Context, limit int) (*result, query.Outcome, error) {
	c := m.conn
	if err := c.ready(ctx); err != nil {
		return nil, query.Failed, err
	}
	if m.misjudged = c.confirm(ctx, m.session) != nil; m.misjudged {
		return nil, query.Private, nil
	}
	if err := c.readyFor(ctx, m.call); err != nil {
		return nil, outcomeOf(err), err
	}
	args := arguments{given: m.args}
	rows, err := c.send(ctx, m.call, &args)
	switch _, err := sent(err); {
	case err != nil:
		return nil, outcomeOf(err), err
	case args.shifted: // so the dependencies are those of other values
		m.rest = rows
		return nil, query.Private, nil
	}
	kept, outcome, rest := buffer(rows, limit)
	m.rest = rest
	return kept, outcome, nil
}
