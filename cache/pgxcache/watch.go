package pgxcache

import (
	"context"

	"github.com/jackc/pgx/v5"
)

// watchedRows are pgx's own, and report their end before the caller can see it.
type watchedRows struct {
	pgx.Rows
	lease *lease
	ctx   context.Context
	end   ending // nil once it has been called
}

func (l *lease) watch(ctx context.Context, rows pgx.Rows, end ending) pgx.Rows {
	return &watchedRows{Rows: rows, lease: l, ctx: ctx, end: end}
}

func (r *watchedRows) Close() {
	r.Rows.Close()
	if end := r.end; end != nil {
		r.end = nil
		end(r.ctx)
	}
}

func (r *watchedRows) Next() bool {
	found := r.Rows.Next()
	if !found {
		r.Close()
	}
	return found
}

func (r *watchedRows) Scan(dest ...any) error {
	err := r.Rows.Scan(dest...)
	if err != nil {
		r.Close()
	}
	return err
}

func (r *watchedRows) Values() ([]any, error) {
	values, err := r.Rows.Values()
	if err != nil {
		r.Close()
	}
	return values, err
}

func (r *watchedRows) Conn() *pgx.Conn {
	r.lease.exposed = true
	return r.Rows.Conn()
}

// watchedBatch is to a batch what watchedRows are to a query.
type watchedBatch struct {
	pgx.BatchResults
	tx  pgx.Tx // nil unless the batch began one
	ctx context.Context
	end ending // nil once it has been called
}

// sendBatch calls end after the batch, or after the transaction if the batch begins one.
func (l *lease) sendBatch(ctx context.Context, on runner, b *pgx.Batch, end ending) pgx.BatchResults {
	batch := &watchedBatch{BatchResults: on.SendBatch(ctx, b), ctx: ctx, end: end}
	queued := b.QueuedQueries
	if tx := batch.BatchResults.Tx(); tx != nil {
		batch.tx, batch.end = l.watchTx(tx, end), l.settle
		if len(queued) > 0 && isPlainBegin(queued[0].SQL) {
			queued = queued[1:]
		}
	}
	for _, q := range queued {
		l.noteStatement(q.SQL, q.Arguments)
	}
	return batch
}

func (b *watchedBatch) Tx() pgx.Tx { return b.tx }

func (b *watchedBatch) Close() error {
	if end := b.end; end != nil {
		b.end = nil
		defer end(b.ctx)
	}
	return b.BatchResults.Close()
}
