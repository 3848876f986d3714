package pgxcache

import (
	"context"
	"errors"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// A tx is a transaction, or a savepoint in one.
type tx struct {
	pgx.Tx
	lease *lease
	root  *tx    // the transaction itself
	end   ending // the root's; nil once it is over, when the connection may be another's
}

func (l *lease) begin(ctx context.Context, opts pgx.TxOptions, end ending) (pgx.Tx, error) {
	if opts.CommitQuery != "" || !isPlainBegin(opts.BeginQuery) {
		l.note(query.Alters)
	}
	begun, err := l.conn.BeginTx(ctx, opts)
	if err != nil {
		end(ctx)
		return nil, err
	}
	l.readOnly = opts.AccessMode == pgx.ReadOnly && opts.BeginQuery == ""
	return l.watchTx(begun, end), nil
}

func isPlainBegin(sql string) bool { return !strings.Contains(sql, ";") }

func (l *lease) watchTx(begun pgx.Tx, end ending) pgx.Tx {
	t := &tx{Tx: begun, lease: l, end: end}
	t.root = t
	return t
}

func (t *tx) isOver() bool { return t.root.end == nil || t.lease.released }

func (t *tx) Begin(ctx context.Context) (pgx.Tx, error) {
	nested, err := t.Tx.Begin(ctx)
	if err != nil {
		return nil, err
	}
	return &tx{Tx: nested, lease: t.lease, root: t.root}, nil
}

func (t *tx) Commit(ctx context.Context) error {
	err := t.Tx.Commit(ctx)
	t.finish(ctx, errors.Is(err, pgx.ErrTxCommitRollback))
	return err
}

func (t *tx) Rollback(ctx context.Context) error {
	err := t.Tx.Rollback(ctx)
	t.finish(ctx, true)
	return err
}

func (t *tx) finish(ctx context.Context, rolledBack bool) {
	end, l := t.end, t.lease
	if end == nil {
		return
	}
	switch t.end = nil; {
	case l.exposed:
		l.note(query.Alters)
	case rolledBack && !l.mayCommit:
		l.pending = query.Reads
	}
	end(ctx)
}

func (t *tx) Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error) {
	if t.isOver() {
		return t.Tx.Exec(ctx, sql, args...)
	}
	return t.lease.exec(ctx, t.Tx, sql, args)
}

func (t *tx) Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error) {
	if t.isOver() {
		return t.Tx.Query(ctx, sql, args...)
	}
	return t.lease.query(ctx, t.Tx, sql, args)
}

func (t *tx) QueryRow(ctx context.Context, sql string, args ...any) pgx.Row {
	rows, _ := t.Query(ctx, sql, args...)
	return row{rows}
}

func (t *tx) SendBatch(ctx context.Context, b *pgx.Batch) pgx.BatchResults {
	if t.isOver() {
		return t.Tx.SendBatch(ctx, b)
	}
	return t.lease.sendBatch(ctx, t.Tx, b, t.lease.settle)
}

func (t *tx) CopyFrom(ctx context.Context, table pgx.Identifier, columns []string, rows pgx.CopyFromSource) (int64, error) {
	if t.isOver() {
		return t.Tx.CopyFrom(ctx, table, columns, rows)
	}
	return t.lease.copyFrom(ctx, t.Tx, table, columns, rows)
}

func (t *tx) Prepare(ctx context.Context, name, sql string) (*pgconn.StatementDescription, error) {
	t.lease.doubtful = t.lease.doubtful || name != sql
	return t.Tx.Prepare(ctx, name, sql)
}

func (t *tx) Conn() *pgx.Conn {
	t.lease.exposed = true
	return t.Tx.Conn()
}
