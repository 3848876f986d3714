package pgxcache

import (
	"context"
	"errors"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// A fetch is one caller's offer to run a query for the cache.
type fetch struct {
	call
	// live is set if the answer is for this caller alone, and still holds its connection.
	live pgx.Rows
}

// A brokenResult is an error after the query began, which pgx reports behind the rows that came before it.
type brokenResult struct {
	before *result
	err    error
}

func (b *brokenResult) Error() string { return b.err.Error() }
func (b *brokenResult) Unwrap() error { return b.err }

func (p *Pool) load(ctx context.Context, c call, key []byte) (pgx.Rows, error) {
	f := &fetch{call: c}
	loaded, answer, err := p.handle.Load(ctx, &f.read, key, f.params, func(limit int) (*result, query.Outcome, error) {
		return f.run(ctx, limit)
	})
	switch broken, isBroken := errors.AsType[*brokenResult](err); {
	case answer == query.PassThrough:
		return p.passThrough(ctx, &f.call)
	case isBroken:
		return &rows{result: broken.before, types: c.profile.types, sequel: &sequel{err: broken.err}}, nil
	case err != nil:
		return failed(err)
	case f.live != nil:
		return f.live, nil
	default:
		return &rows{result: loaded, types: c.profile.types}, nil
	}
}

func (f *fetch) run(ctx context.Context, limit int) (*result, query.Outcome, error) {
	p := f.profile.pool
	l, err := p.lease(ctx)
	if err != nil {
		return nil, query.Failed, err
	}
	defer func() {
		if f.live == nil {
			l.release(ctx)
		}
	}()
	conn := l.conn.Conn()
	if err := f.profile.confirm(ctx, conn); err != nil && conn.IsClosed() {
		return nil, query.Private, err
	} else if err != nil || !f.isAsPlannedOn(conn) {
		return nil, query.Private, f.runUnplanned(ctx, l)
	}

	live, err := conn.Query(ctx, f.sql, f.args...)
	if err != nil {
		return nil, outcomeOf(conn, err), err
	}
	if !f.profile.types.canDecode(live.FieldDescriptions()) {
		f.live = l.watch(ctx, live, l.release)
		return nil, query.TooLarge, nil // which is remembered, unlike Private
	}
	buffered, ended := buffer(live, limit)
	if !ended {
		f.live = &rows{result: buffered, types: f.profile.types, sequel: &sequel{live: live, release: l.conn.Release}}
		return nil, query.TooLarge, nil
	}
	if err := live.Err(); err != nil {
		return nil, outcomeOf(conn, err), &brokenResult{before: buffered, err: err}
	}
	return buffered, query.Complete, nil
}

// runUnplanned is for a connection on which the statement may mean something else.
func (f *fetch) runUnplanned(ctx context.Context, l *lease) error {
	if !f.isAsPlannedOn(l.conn.Conn()) {
		l.pool.doubts.Add(1)
	}
	l.note(query.BlindEffectOf(textOn(l.conn.Conn(), f.sql)))
	live, err := l.queryAndRelease(ctx, &f.call)
	if err == nil {
		f.live = live
	}
	return err
}

func outcomeOf(conn *pgx.Conn, err error) query.Outcome {
	var code string
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		code = refusal.Code
	}
	switch {
	// The codes are those of a prepared statement that is outdated or gone, on this connection only.
	case conn.IsClosed() || code == "0A000" || code == unknownStatement:
		return query.Private
	// Out of resources, timed out, a system error, an internal error.
	case strings.HasPrefix(code, "53") || strings.HasPrefix(code, "57") || strings.HasPrefix(code, "58") || strings.HasPrefix(code, "XX"):
		return query.Failed
	default:
		return query.Refused
	}
}
