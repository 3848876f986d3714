package sqlcache

import (
	"context"
	"errors"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// sessionState is what is known of a link's session. The zero value is for a new link.
type sessionState struct {
	session *query.Session // nil if it has to be identified
	changed bool           // it may no longer be that of a new connection
	// alterations counts the statements that could have done what USE and SET do.
	alterations int
	// mayBeInBlock is set while a transaction may be open that was begun by a statement's text.
	mayBeInBlock bool
	// nextIsSet follows MySQL's SET TRANSACTION, which holds for whatever comes next.
	nextIsSet bool
}

// doubt forgets what a statement may have changed. Even an INSERT may, through a trigger.
func (s *sessionState) doubt(effect query.Effect) {
	if effect == query.Reads {
		return
	}
	s.changed = true
	if effect == query.Alters {
		s.alterations++
		s.mayBeInBlock, s.session = true, nil
	} else if !s.mayBeInBlock { // Only a statement that Alters ends a block.
		s.session = nil
	}
}

var (
	inBlock         = query.Identity{Unfit: "the connection is in a transaction"}
	errOtherSession = errors.New("sqlcache: the connection was replaced by one with other settings")
)

// presentSession needs no connection if there is none: any new one would do as well as the last.
func (c *conn) presentSession(ctx context.Context) (*query.Session, error) {
	if c.session != nil {
		return c.session, nil
	}
	if fresh := c.pool.fresh.Load(); fresh != nil && c.link == nil {
		return fresh, nil
	}
	if err := c.ready(ctx); err != nil {
		return nil, err
	}
	return c.identify(ctx)
}

// identify needs a link that is ready.
func (c *conn) identify(ctx context.Context) (_ *query.Session, err error) {
	if c.session != nil {
		return c.session, nil
	}
	server := &c.pool.server
	// MySQL's identity tells of a transaction by itself.
	open := false
	if server.postgres && c.mayBeInBlock {
		if open, err = c.isInBlock(ctx); err != nil {
			return nil, err
		}
	}
	identity := inBlock
	if !open {
		if identity, err = server.dialect.Identify(ctx, inquiry{link: c.link, postgres: server.postgres}); err != nil {
			return nil, err
		}
	}
	c.session, c.mayBeInBlock = c.pool.handle.SessionOf(identity), identity.Unfit != ""
	if !c.changed {
		c.pool.noteFresh(c.session)
	}
	return c.session, nil
}

// isInBlock asks PostgreSQL, whose now() stands still in a transaction. No driver tells database/sql.
func (c *conn) isInBlock(ctx context.Context) (bool, error) {
	var times [2]string
	for i := range times {
		rows, err := inquiry{link: c.link, postgres: true, prepare: true}.Query(ctx, "SELECT pg_catalog.now()::pg_catalog.text")
		if err != nil {
			return false, err
		}
		times[i] = onlyValue(rows)
	}
	return times[0] == times[1], nil
}

// confirm fails unless the link, which is ready, is in the session that it was taken to be in.
func (c *conn) confirm(ctx context.Context, assumed *query.Session) error {
	session, err := c.identify(ctx)
	if err == nil && !isSame(session, assumed) {
		return errOtherSession
	}
	return err
}

func isSame(a, b *query.Session) bool {
	return a == b || a != nil && b != nil && a.Identity() == b.Identity()
}

// A verdict is what is to become of a call.
type verdict struct {
	// read has the Effect Queries only in a transaction, which finds out at its end.
	read query.Read
	// session is nil unless the statement is cached.
	session *query.Session
}

func uncached(effect query.Effect) verdict { return verdict{read: query.Read{Effect: effect}} }

// judge may run statements of its own, but none in a transaction.
func (c *conn) judge(ctx context.Context, k call) verdict {
	effect := query.EffectOf(k.text)
	switch {
	case effect != query.Queries:
		return uncached(effect)
	case rewritesText(k.args):
		return uncached(query.BlindEffectOf(k.text))
	case c.tx != nil:
		return uncached(effect)
	// These two could tell that another query had come between them and the last.
	case !c.pool.server.postgres && asksAboutLastStatement(k.text):
		return uncached(query.BlindEffectOf(k.text))
	case c.nextIsSet:
		return verdict{read: query.Unknown(k.text, "it follows SET TRANSACTION")}
	}
	session, err := c.presentSession(ctx)
	if err != nil || k.stmt != nil && !k.stmt.runsIn(session) {
		return verdict{read: query.Unknown(k.text, "its session is not known")}
	}
	v := verdict{read: c.pool.handle.Begin(ctx, session, c.lender(ctx, session, k.pinned), k.text)}
	if !k.pinned && v.read.Cached() {
		v.session = session
	}
	return v
}
