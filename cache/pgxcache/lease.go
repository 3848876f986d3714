package pgxcache

import (
	"context"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// A lease is an acquired connection, with what has been done on it that reads must
// yet be made to show. Like the connection, it serves one goroutine at a time.
type lease struct {
	pool *Pool
	conn *pgxpool.Conn

	pending   query.Effect // of the statements since the last commit
	readOnly  bool         // in a transaction in which the server refuses writes
	mayCommit bool         // the running statement may end a transaction and begin the next
	altered   bool         // a statement on it Alters
	doubtful  bool         // a statement on it was new, and might have changed its session
	exposed   bool         // the caller has had the *pgx.Conn, and may do anything unseen
	released  bool
}

// A runner is a connection or a transaction.
type runner interface {
	Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error)
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
	SendBatch(ctx context.Context, b *pgx.Batch) pgx.BatchResults
	CopyFrom(ctx context.Context, table pgx.Identifier, columns []string, rows pgx.CopyFromSource) (int64, error)
}

// An ending is called once when some work is over: a lease's settle or release.
type ending func(context.Context)

func (p *Pool) lease(ctx context.Context) (*lease, error) {
	conn, err := p.pool.Acquire(ctx)
	if err != nil {
		return nil, err
	}
	return &lease{pool: p, conn: conn}, nil
}

func (l *lease) note(effect query.Effect) {
	l.pending = max(l.pending, effect)
	l.altered = l.altered || effect == query.Alters
}

func (l *lease) notePlanned(c *call) {
	if c.profile != nil && c.isAsPlannedOn(l.conn.Conn()) {
		l.note(c.read.Effect)
	} else {
		l.noteStatement(c.sql, c.args)
	}
}

func (l *lease) noteStatement(sql string, args []any) {
	switch _, _, rewriter := splitArgs(args); rewriter.(type) {
	case nil:
		l.noteText(textOn(l.conn.Conn(), sql))
	case pgx.NamedArgs, pgx.StrictNamedArgs:
		c := call{sql: sql, args: args}
		if c.rewrite(context.Background()) { // or else pgx sends nothing
			l.noteText(textOn(l.conn.Conn(), c.text))
		}
	default:
		l.note(query.Alters)
		l.mayCommit = true
	}
}

func (l *lease) noteText(text string) {
	effect := query.EffectOf(text)
	switch {
	case effect != query.Queries:
	case l.altered || l.exposed: // What is known of the pool's session says nothing of this one.
		effect = query.BlindEffectOf(text)
	default:
		var isKnown bool
		effect, isKnown = l.pool.effectOf(text)
		l.doubtful = l.doubtful || !isKnown
	}
	if effect == query.Writes && l.readOnly && query.EffectOf(text) == query.Queries {
		return
	}
	if l.note(effect); effect == query.Alters {
		lower := strings.ToLower(text)
		l.mayCommit = l.mayCommit || strings.Contains(lower, "commit") || strings.Contains(lower, "end")
		l.readOnly = false
	}
}

// settle follows each statement on a connection that the caller keeps.
func (l *lease) settle(ctx context.Context) {
	if l.released {
		return
	}
	effect, conn := l.pending, l.conn.Conn().PgConn()
	switch {
	case conn.IsBusy(): // The statement was refused, and an earlier one is not over.
		return
	case conn.TxStatus() == 'I' || conn.IsClosed():
		l.pending, l.readOnly = query.Reads, false
	case !l.mayCommit:
		return
	}
	l.mayCommit = false
	l.pool.wrote(ctx, effect)
}

func (l *lease) release(ctx context.Context) {
	l.conn.Release()
	l.end(ctx)
}

// end comes after the connection has gone, so that others need not wait for the feed too.
func (l *lease) end(ctx context.Context) {
	if l.released {
		return
	}
	if l.released = true; l.exposed {
		l.note(query.Alters)
	}
	if l.altered || l.doubtful {
		l.pool.doubts.Add(1)
	}
	l.pool.wrote(ctx, l.pending)
}

func (l *lease) exec(ctx context.Context, on runner, sql string, args []any) (pgconn.CommandTag, error) {
	l.noteStatement(sql, args)
	defer l.settle(ctx)
	return on.Exec(ctx, sql, args...)
}

func (l *lease) copyFrom(ctx context.Context, on runner, table pgx.Identifier, columns []string, rows pgx.CopyFromSource) (int64, error) {
	l.note(query.Writes)
	defer l.settle(ctx)
	return on.CopyFrom(ctx, table, columns, rows)
}

func (l *lease) query(ctx context.Context, on runner, sql string, args []any) (pgx.Rows, error) {
	l.noteStatement(sql, args)
	rows, err := on.Query(ctx, sql, args...)
	if err != nil {
		l.settle(ctx)
		return rows, err
	}
	return l.watch(ctx, rows, l.settle), nil
}

func (l *lease) queryAndRelease(ctx context.Context, c *call) (pgx.Rows, error) {
	rows, err := l.conn.Query(ctx, c.sql, c.args...)
	if err != nil {
		l.release(ctx)
		return failed(err)
	}
	return l.watch(ctx, rows, l.release), nil
}
