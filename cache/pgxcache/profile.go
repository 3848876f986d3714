package pgxcache

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// unfitFor is how long a profile holds in which nothing is cached. No load would notice its end.
const unfitFor = time.Second

// A profile is what the pool's connections are taken to be like, so that a hit
// needs none. It never changes. Whoever finds a connection that differs replaces it.
type profile struct {
	pool     *Pool
	session  *query.Session
	types    *types
	prepared map[string]string // the texts of prepared statements, by name
	doubts   uint64            // the pool's, before the connection was acquired
	expires  time.Duration     // zero for never
}

// profile returns one that is younger than every doubt so far.
func (p *Pool) profile(ctx context.Context) (*profile, error) {
	doubts := p.doubts.Load()
	if current := p.current.Load(); current.holds(doubts) {
		return current, nil
	}
	release := p.identifying.Take(ctx)
	if release == nil {
		return nil, ctx.Err()
	}
	defer release()
	if current := p.current.Load(); current.holds(doubts) {
		return current, nil
	}
	doubts = p.doubts.Load()
	conn, err := p.pool.Acquire(ctx)
	if err != nil {
		return nil, err
	}
	defer conn.Release()
	identity, err := p.identify(ctx, conn.Conn())
	if err != nil {
		return nil, err
	}
	return p.adopt(conn.Conn(), identity, doubts), nil
}

func (f *profile) holds(doubts uint64) bool {
	return f.doubts >= doubts && (f.expires == 0 || f.pool.client.Now() < f.expires)
}

// identify fails only if the connection or ctx does. A session that the dialect refuses is unfit.
func (p *Pool) identify(ctx context.Context, conn *pgx.Conn) (query.Identity, error) {
	identity, err := p.dialect.Identify(ctx, dialectConn{conn: conn.PgConn(), prepares: p.prepares})
	if err != nil && !conn.IsClosed() && ctx.Err() == nil {
		return query.Identity{Unfit: err.Error()}, nil
	}
	return identity, err
}

func (p *Pool) adopt(conn *pgx.Conn, identity query.Identity, doubts uint64) *profile {
	if !knowsPgx {
		identity.Unfit = "this version of pgx keeps its types or statements where Freshet cannot read them; upgrade Freshet"
	}
	f := &profile{pool: p, session: p.handle.SessionOf(identity), prepared: preparedTexts(conn), doubts: doubts}
	if old := p.current.Load(); old != nil && old.types.signature == signatureOf(conn.TypeMap()) {
		f.types = old.types
	} else {
		f.types = typesOf(conn.TypeMap())
	}
	if identity.Unfit != "" {
		f.expires = p.client.Now() + unfitFor
	}
	p.current.Store(f)
	return f
}

var errOtherSession = errors.New("the pool's connections are not all in one session")

// confirm returns errOtherSession if conn does not fit, and the pool then takes it as its model.
func (f *profile) confirm(ctx context.Context, conn *pgx.Conn) error {
	identity, err := f.pool.identify(ctx, conn)
	if err != nil {
		return err
	}
	if identity == f.session.Identity() && signatureOf(conn.TypeMap()) == f.types.signature {
		return nil
	}
	f.pool.adopt(conn, identity, f.doubts)
	return errOtherSession
}

// Borrow makes a profile a query.Source.
func (f *profile) Borrow(ctx context.Context, use func(query.Conn) error) error {
	conn, err := f.pool.pool.Acquire(ctx)
	if err != nil {
		return err
	}
	defer conn.Release()
	if err := f.confirm(ctx, conn.Conn()); err != nil {
		return err
	}
	return use(dialectConn{conn: conn.Conn().PgConn()})
}

// IsPool makes a profile a query.Pool.
func (*profile) IsPool() {}
