package sqlcache

import (
	"context"
	"database/sql/driver"
	"slices"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// maxQueries is how many different queries a transaction remembers. With more it counts as a write.
const maxQueries = 32

// A transaction notes what its statements may have done, for when it ends.
type transaction struct {
	conn     *conn
	raw      driver.Tx
	ctx      context.Context
	readOnly bool

	effect query.Effect // never Queries
	// queries are judged afterwards, since an analysis must not run in a transaction.
	queries []string
}

func (c *conn) Begin() (driver.Tx, error) { return c.BeginTx(context.Background(), driver.TxOptions{}) }

func (c *conn) BeginTx(ctx context.Context, opts driver.TxOptions) (driver.Tx, error) {
	defer c.claim()
	if err := c.ready(ctx); err != nil {
		return nil, err
	}
	if c.mayBeInBlock && !c.nextIsSet {
		_, _ = c.identify(ctx) // which may clear the doubt
	}
	raw, err := c.link.begin(ctx, opts)
	if err != nil {
		return nil, err
	}
	c.tx, c.nextIsSet = &transaction{conn: c, raw: raw, ctx: ctx, readOnly: opts.ReadOnly}, false
	// It takes over, or commits, one that was begun by a statement's text.
	if c.mayBeInBlock {
		c.tx.effect, c.tx.readOnly, c.session = query.Writes, false, nil
	}
	return c.tx, nil
}

func (t *transaction) note(ctx context.Context, text string, effect query.Effect) {
	switch {
	case effect == query.Alters:
		t.effect = effect
		t.conn.doubt(effect)
		if !t.conn.pool.server.postgres { // whose DDL commits
			t.conn.pool.handle.Wrote(ctx, effect)
		}
	case effect != query.Queries:
		t.effect = max(t.effect, effect)
	case t.effect == query.Alters || slices.Contains(t.queries, text):
	case len(t.queries) < maxQueries:
		t.queries = append(t.queries, text)
	default:
		t.effect = max(t.effect, query.BlindEffectOf(text))
	}
}

func (t *transaction) Commit() error {
	err := t.raw.Commit()
	t.end(true, err)
	return err
}

func (t *transaction) Rollback() error {
	err := t.raw.Rollback()
	l := t.conn.link
	_, resets := l.raw.(driver.SessionResetter)
	_, validates := l.raw.(driver.Validator)
	// database/sql keeps no such connection, but takes a conn's word for the driver's.
	if t.ctx.Err() != nil && (!resets || !validates) {
		l.bad = true
	}
	// MySQL has tables that do not roll back.
	t.end(!t.conn.pool.server.postgres, err)
	return err
}

// end is told whether the transaction's writes may last.
func (t *transaction) end(lasting bool, err error) {
	c, effect := t.conn, t.effect
	c.tx = nil
	if !lasting && effect != query.Alters { // which may have been a COMMIT
		return
	}
	for _, text := range t.queries {
		if effect == query.Reads && err == nil && t.ctx.Err() == nil {
			effect = c.judge(t.ctx, call{text: text, pinned: true}).read.Effect
		} else {
			effect = max(effect, query.BlindEffectOf(text))
		}
	}
	if t.readOnly && t.effect != query.Alters {
		c.doubt(effect)
	} else {
		c.wrote(t.ctx, effect)
	}
}
