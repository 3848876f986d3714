package sqlcache

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/internal/query"
)

// Skip returns a context whose reads go to the database. Of Skip, [Mark] and
// [WithTTL], the last one that was applied holds.
func Skip(ctx context.Context) context.Context { return query.Skip(ctx) }

// Mark returns a context whose reads are cached where that is safe, also under [Options.MarkedOnly].
func Mark(ctx context.Context) context.Context { return query.Mark(ctx) }

// WithTTL is [Mark] with a TTL in place of [Options.TTL], or [Skip] if that is not positive.
func WithTTL(ctx context.Context, ttl time.Duration) context.Context { return query.WithTTL(ctx, ttl) }

// Explain says whether db caches a statement that is run with ctx, and on what
// its results depend, or else why not. It does not run the statement, and takes a
// connection from db, which must come from [Open].
func Explain(ctx context.Context, db *sql.DB, text string) (explanation cache.Explanation, _ error) {
	if db == nil {
		return explanation, errors.New("sqlcache: the DB is nil; get one from sqlcache.Open")
	}
	pinned, err := db.Conn(ctx)
	if err != nil {
		return explanation, fmt.Errorf("sqlcache: %w", err)
	}
	defer pinned.Close()
	err = pinned.Raw(func(driverConn any) error {
		c, ok := driverConn.(*conn)
		if !ok {
			return errors.New("the DB does not come from sqlcache.Open")
		}
		session, err := c.presentSession(ctx)
		if err == nil {
			explanation, err = c.pool.handle.Explain(ctx, session, c.lender(ctx, session, false), text)
		}
		return err
	})
	if err != nil {
		return cache.Explanation{}, fmt.Errorf("sqlcache: %w", err)
	}
	return explanation, nil
}

// Raw is [sql.Conn.Raw] for the driver's own connection, which that method does
// not reach in a DB from [Open]. Whatever use does counts as a write that may have
// changed the session too. With any other DB, Raw is the same as the method.
func Raw(ctx context.Context, pinned *sql.Conn, use func(driverConn any) error) error {
	if pinned == nil || use == nil {
		return errors.New("sqlcache: Raw needs a connection and a function, but one is nil")
	}
	return pinned.Raw(func(driverConn any) error {
		c, ok := driverConn.(*conn)
		if !ok {
			return use(driverConn)
		}
		defer c.claim()
		if err := c.ready(ctx); err != nil {
			return err
		}
		defer c.ran(ctx, "", query.Alters)
		return use(c.link.raw)
	})
}
