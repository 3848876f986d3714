package pgxcache

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// A Conn stands in for a *pgxpool.Conn. Nothing on it is cached, and reads through
// its Pool show each write on it as soon as that is committed and has returned.
type Conn struct {
	lease *lease
}

// Release returns the connection to the pool. Further calls of Release do nothing.
func (c *Conn) Release() { c.lease.release(context.Background()) }

// Hijack takes the connection from the pool for good. It then counts as any other
// writer, whose changes show after the client's Sync.
func (c *Conn) Hijack() *pgx.Conn {
	conn := c.lease.conn.Hijack()
	c.lease.doubtful = true
	c.lease.end(context.Background())
	return conn
}

// Conn returns the underlying connection. Reads through the Pool show what is done
// directly on that only after Release, which then waits as a write does.
func (c *Conn) Conn() *pgx.Conn {
	c.lease.exposed = true
	return c.lease.conn.Conn()
}

// Exec runs a statement.
func (c *Conn) Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error) {
	return c.lease.exec(ctx, c.lease.conn, sql, args)
}

// Query runs a statement that returns rows.
func (c *Conn) Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error) {
	return c.lease.query(ctx, c.lease.conn, sql, args)
}

// QueryRow is Query for at most one row. Its error is returned by Scan.
func (c *Conn) QueryRow(ctx context.Context, sql string, args ...any) pgx.Row {
	rows, _ := c.Query(ctx, sql, args...)
	return row{rows}
}

// SendBatch sends a batch.
func (c *Conn) SendBatch(ctx context.Context, b *pgx.Batch) pgx.BatchResults {
	return c.lease.sendBatch(ctx, c.lease.conn, b, c.lease.settle)
}

// CopyFrom inserts rows with the copy protocol.
func (c *Conn) CopyFrom(ctx context.Context, table pgx.Identifier, columns []string, rows pgx.CopyFromSource) (int64, error) {
	return c.lease.copyFrom(ctx, c.lease.conn, table, columns, rows)
}

// Begin starts a transaction.
func (c *Conn) Begin(ctx context.Context) (pgx.Tx, error) { return c.BeginTx(ctx, pgx.TxOptions{}) }

// BeginTx is Begin with options.
func (c *Conn) BeginTx(ctx context.Context, opts pgx.TxOptions) (pgx.Tx, error) {
	return c.lease.begin(ctx, opts, c.lease.settle)
}

// Ping checks that the database answers.
func (c *Conn) Ping(ctx context.Context) error { return c.lease.conn.Ping(ctx) }
