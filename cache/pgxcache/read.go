package pgxcache

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/internal/query"
)

// Query runs a statement, or answers it from the cache. Rows from the cache behave
// as pgx's own, except that their Conn is nil. The pool's tracer does not see a hit.
func (p *Pool) Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error) {
	c := call{sql: sql, args: args}
	if p.plan(ctx, &c); !c.cached() {
		return p.passThrough(ctx, &c)
	}
	var buffer [64]byte
	key, ok := c.appendKey(buffer[:0])
	if !ok {
		return p.passThrough(ctx, &c)
	}
	switch hit, found, tooLarge := p.handle.Hit(ctx, key); {
	case found:
		return &rows{result: hit, types: c.profile.types}, nil
	case tooLarge:
		return p.passThrough(ctx, &c)
	default:
		return p.load(ctx, c, key)
	}
}

// QueryRow is Query for at most one row. Its error is returned by Scan.
func (p *Pool) QueryRow(ctx context.Context, sql string, args ...any) pgx.Row {
	rows, _ := p.Query(ctx, sql, args...)
	return row{rows}
}

// Explain says whether Query caches sql under ctx, and on what the result depends,
// or else why not. It does not run sql, which has parameters such as $1 or is the
// name of a prepared statement. A call's arguments or result can still keep it
// out of the cache.
func (p *Pool) Explain(ctx context.Context, sql string) (explanation cache.Explanation, err error) {
	f, err := p.profile(ctx)
	if err == nil {
		explanation, err = p.handle.Explain(ctx, f.session, f, f.textOf(sql))
	}
	if err != nil {
		return cache.Explanation{}, fmt.Errorf("pgxcache: %w", err)
	}
	return explanation, nil
}

func (f *profile) textOf(sql string) string {
	if text, ok := f.prepared[sql]; ok {
		return text
	}
	return sql
}

// plan analyses a call that looks like a read. It leaves all errors for pgx to find again.
func (p *Pool) plan(ctx context.Context, c *call) {
	if ctx.Err() != nil || p.closed.Load() || !c.rewrite(ctx) {
		return
	}
	sql, last := c.text, p.current.Load()
	if query.EffectOf(last.textOf(sql)) != query.Queries {
		return
	}
	// The analysis may borrow a connection, and find that the session has changed.
	for range 2 {
		f, err := p.profile(ctx)
		if err != nil {
			c.profile, c.read = nil, query.Unknown(c.text, "its session is not known")
			return
		}
		if c.text = f.textOf(sql); f != last && query.EffectOf(c.text) != query.Queries {
			c.profile = nil
			return
		}
		c.profile, c.read = f, p.handle.Begin(ctx, f.session, f, c.text)
		if p.current.Load().session == f.session {
			return
		}
	}
}

func (p *Pool) passThrough(ctx context.Context, c *call) (pgx.Rows, error) {
	if p.handle.InLoader(ctx) {
		p.handle.Bequeath(ctx, &c.read, c.params)
	}
	if c.profile != nil && c.read.Effect == query.Reads {
		return p.pool.Query(ctx, c.sql, c.args...)
	}
	l, err := p.lease(ctx)
	if err != nil {
		return failed(err)
	}
	l.notePlanned(c)
	return l.queryAndRelease(ctx, c)
}
