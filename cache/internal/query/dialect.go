package query

import (
	"context"

	"github.com/freshet-cache/freshet/cache/internal/query/pin"
)

// A Dialect understands the statements of one kind of server. It is safe for concurrent use.
type Dialect interface {
	// Identify describes a connection's session, in one round trip.
	Identify(ctx context.Context, conn Conn) (Identity, error)
	// Analyse never runs text, and leaves the session as it was. A statement that
	// it understands too little of has a plan with a Reason. An error is for what
	// may pass, such as a lost connection or a missing table, and quotes no literal.
	Analyse(ctx context.Context, from Source, session Identity, text string) (Plan, error)
	// Marks returns the present marks for keys of Plan.Marks. It is called about once a second.
	Marks(ctx context.Context, conn Conn, names []string) (map[string]string, error)
}

// An Identity is all of a session that a cacheable statement's result can depend on.
type Identity struct {
	// Settings is equal for two sessions only if they may share results: it has
	// the database, role, search path, time zone and so on, in the dialect's own form.
	Settings string
	// Database is compared with the catalog's, where that has one.
	Database string
	// Unfit says why nothing may be cached in the session, as when it has temporary tables.
	Unfit string
}

// A Plan is what a statement does in one session.
type Plan struct {
	// Reason says why it is never cached, and is empty if it may be.
	Reason string
	// Effect is Reads, Writes or Alters. It is Reads if Reason is empty.
	Effect Effect
	Reads  []pin.Read
	// ClockParams are the parameters, counted from 1, for which the server would
	// take a word such as "now" for the time.
	ClockParams []int
	// Marks fingerprint, under names of the dialect's choosing, what the plan rests
	// on and no feed reports: views, privileges, names that could be shadowed. Each
	// is as old as what the analysis saw, or older. An empty mark equals a missing one.
	Marks map[string]string
}

// A Source lends a connection that is in the session concerned, and in no transaction.
type Source interface {
	Borrow(ctx context.Context, use func(Conn) error) error
}

// A Conn runs a dialect's own statements.
type Conn interface {
	// Query returns each value as text, and NULL as "". On PostgreSQL it must use
	// the extended protocol, under which the server refuses several statements in one.
	Query(ctx context.Context, text string, args ...string) ([][]string, error)
	// Discard keeps the connection from being used again.
	Discard()
}
