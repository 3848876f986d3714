package pgxcache

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/internal/host"
	"github.com/freshet-cache/freshet/cache/internal/query"
	"github.com/freshet-cache/freshet/cache/internal/query/pgsql"
)

// patience bounds the work that has no caller's context.
const patience = 10 * time.Second

// A Pool is a *pgxpool.Pool whose reads are cached. It is safe for concurrent use.
type Pool struct {
	pool    *pgxpool.Pool
	client  host.Client
	dialect query.Dialect
	handle  *query.Handle[*result]
	closed  atomic.Bool
	// prepares is set if the pool keeps named statements, which a pooler in between may not allow.
	prepares bool

	current     atomic.Pointer[profile]
	doubts      atomic.Uint64 // counts the events that may have changed a connection's session
	identifying query.Turn    // to renew current

	effects effects
}

// New returns a stand-in for pool, whose results are kept by client. The client's
// feed must follow the pool's database. New uses one connection, and gives up
// after 10 seconds.
func New(client *cache.Client, pool *pgxpool.Pool, opts Options) (*Pool, error) {
	p, err := newPool(client, pool, opts)
	if err != nil {
		return nil, fmt.Errorf("pgxcache: %w", err)
	}
	return p, nil
}

func newPool(client *cache.Client, pool *pgxpool.Pool, opts Options) (*Pool, error) {
	if err := query.CheckClient(client); err != nil {
		return nil, err
	}
	if pool == nil {
		return nil, errors.New("the pool is nil; get one from pgxpool.New")
	}
	//nolint:staticcheck // A pool still runs the deprecated hook.
	if config := pool.Config(); !opts.HooksKeepSession && (config.PrepareConn != nil || config.BeforeAcquire != nil) {
		return nil, errors.New("the pool has a PrepareConn or BeforeAcquire hook, which a hit would not run; " +
			"if it sets a role or search path, give each a pool of its own and set it in AfterConnect; " +
			"if it changes no session state, set Options.HooksKeepSession")
	}
	p := &Pool{pool: pool, client: host.Of(client), dialect: pgsql.New(), identifying: query.NewTurn()}
	p.prepares = pool.Config().ConnConfig.DefaultQueryExecMode == pgx.QueryExecModeCacheStatement

	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	conn, err := pool.Acquire(ctx)
	if err != nil {
		return nil, fmt.Errorf("acquiring a connection: %w", err)
	}
	defer conn.Release()
	identity, err := p.dialect.Identify(ctx, dialectConn{conn: conn.Conn().PgConn()})
	if err != nil {
		return nil, err
	}
	if p.handle, err = query.New[*result](client, p.dialect, identity, opts.common()); err != nil {
		return nil, err
	}
	p.adopt(conn.Conn(), identity, 0)
	return p, nil
}

// Exec runs a statement, which is never answered from the cache.
func (p *Pool) Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error) {
	c := call{sql: sql, args: args}
	p.plan(ctx, &c)
	l, err := p.lease(ctx)
	if err != nil {
		return pgconn.CommandTag{}, err
	}
	l.notePlanned(&c)
	defer l.release(ctx)
	return l.conn.Exec(ctx, sql, args...)
}

// SendBatch sends a batch, none of which is cached. Reads show its writes once its
// results are closed, or its transaction is committed.
func (p *Pool) SendBatch(ctx context.Context, b *pgx.Batch) pgx.BatchResults {
	l, err := p.lease(ctx)
	if err != nil {
		return pgx.FailedBatchResults(b, err)
	}
	return l.sendBatch(ctx, l.conn, b, l.release)
}

// CopyFrom inserts rows with the copy protocol.
func (p *Pool) CopyFrom(ctx context.Context, table pgx.Identifier, columns []string, rows pgx.CopyFromSource) (int64, error) {
	l, err := p.lease(ctx)
	if err != nil {
		return 0, err
	}
	l.note(query.Writes)
	defer l.release(ctx)
	return l.conn.CopyFrom(ctx, table, columns, rows)
}

// Begin starts a transaction, in which nothing is cached.
func (p *Pool) Begin(ctx context.Context) (pgx.Tx, error) { return p.BeginTx(ctx, pgx.TxOptions{}) }

// BeginTx is Begin with options.
func (p *Pool) BeginTx(ctx context.Context, opts pgx.TxOptions) (pgx.Tx, error) {
	l, err := p.lease(ctx)
	if err != nil {
		return nil, err
	}
	return l.begin(ctx, opts, l.release)
}

// Acquire returns a connection, on which nothing is cached.
func (p *Pool) Acquire(ctx context.Context) (*Conn, error) {
	l, err := p.lease(ctx)
	if err != nil {
		return nil, err
	}
	return &Conn{lease: l}, nil
}

// AcquireFunc calls f with a connection, and then releases that.
func (p *Pool) AcquireFunc(ctx context.Context, f func(*Conn) error) error {
	conn, err := p.Acquire(ctx)
	if err != nil {
		return err
	}
	defer conn.Release()
	return f(conn)
}

// AcquireAllIdle acquires all connections that are idle.
func (p *Pool) AcquireAllIdle(ctx context.Context) []*Conn {
	idle := p.pool.AcquireAllIdle(ctx)
	conns := make([]*Conn, len(idle))
	for i, conn := range idle {
		conns[i] = &Conn{lease: &lease{pool: p, conn: conn}}
	}
	return conns
}

// Ping checks that the database answers.
func (p *Pool) Ping(ctx context.Context) error { return p.pool.Ping(ctx) }

// Stat returns the statistics of the underlying pool. Those of the cache are the client's.
func (p *Pool) Stat() *pgxpool.Stat { return p.pool.Stat() }

// Config returns a copy of the underlying pool's configuration.
func (p *Pool) Config() *pgxpool.Config { return p.pool.Config() }

// Reset closes all connections, but leaves the pool open. Cached results stay.
func (p *Pool) Reset() {
	p.pool.Reset()
	p.doubts.Add(1)
}

// Close closes the underlying pool, but not the client.
func (p *Pool) Close() {
	p.closed.Store(true)
	p.pool.Close()
}
