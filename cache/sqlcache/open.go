package sqlcache

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/internal/host"
	"github.com/freshet-cache/freshet/cache/internal/query"
)

// Options tune a DB. The zero value is a good default.
type Options struct {
	// Name is that of the results' cache in the client's statistics. The default
	// is "queries", then "queries-2" and so on.
	Name string
	// TTL is how long a result is kept if nothing changes it. The default is 10 minutes.
	TTL time.Duration
	// MarkedOnly caches only the reads whose context comes from [Mark] or [WithTTL].
	MarkedOnly bool
	// MaxResultBytes is the memory that one result may take. A larger one is
	// streamed from the database. The default is 1 MiB.
	MaxResultBytes int
	// MaxStatements is how many analysed statements are remembered. The default is 4096.
	MaxStatements int
	// WriteWait is how long a write waits for the feed to apply it. After that it
	// returns, and all queries load again until the feed has caught up. The default
	// is 250 ms. If it is negative, writes never wait.
	WriteWait time.Duration
}

// Open returns a DB that is used like that of [sql.OpenDB], and keeps results in
// client, whose feed must follow the same database. It connects once, for at most
// 10 seconds, to ask the server what it is.
//
// Closing the DB closes connector if that is an [io.Closer], and leaves client
// open. Once client is closed, every statement goes to the database.
func Open(client *cache.Client, connector driver.Connector, opts Options) (*sql.DB, error) {
	p, err := newPool(client, connector, opts)
	if err != nil {
		return nil, fmt.Errorf("sqlcache: %w", err)
	}
	db := sql.OpenDB(p)
	p.gridlock.resolve = p.handle.BorrowPlace
	p.gridlock.isFull = func() bool {
		stats := db.Stats()
		return stats.MaxOpenConnections > 0 && stats.InUse >= stats.MaxOpenConnections
	}
	return db, nil
}

// A pool is what the connections of one DB share, and the connector that database/sql sees.
type pool struct {
	connector driver.Connector
	server    server
	handle    *query.Handle[*result]
	gridlock  gridlock
	// fresh is the session that the last new connection was in, or nil if that was unfit.
	fresh atomic.Pointer[query.Session]
}

func newPool(client *cache.Client, connector driver.Connector, opts Options) (*pool, error) {
	if err := query.CheckClient(client); err != nil {
		return nil, err
	}
	if connector == nil {
		return nil, errors.New("the connector is nil; get one from the driver's package")
	}
	server, err := meetServer(connector)
	if err != nil {
		return nil, err
	}
	handle, err := query.New[*result](client, server.dialect, server.first, query.Options(opts))
	if err != nil {
		return nil, err
	}
	if server.byCaller {
		host.Of(client).Warn(hookWarning)
	}
	p := &pool{connector: connector, server: server, handle: handle}
	p.noteFresh(handle.SessionOf(server.first))
	return p, nil
}

func (p *pool) noteFresh(session *query.Session) {
	if session.Identity().Unfit != "" {
		session = nil // or no new connection would be asked again
	}
	p.fresh.Store(session)
}

func (p *pool) Connect(ctx context.Context) (driver.Conn, error) {
	c := &conn{pool: p}
	if p.server.byCaller {
		if err := c.ready(ctx); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func (p *pool) Driver() driver.Driver { return p.connector.Driver() }

func (p *pool) Close() error {
	if closer, ok := p.connector.(io.Closer); ok {
		return closer.Close()
	}
	return nil
}
