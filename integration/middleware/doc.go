// Package middleware compares pgxcache and sqlcache with the bare drivers under
// seeded random writes: in plain SQL, and through sqlc, sqlx and GORM. The flags
// -seed and -passes give another run, or a longer one.
//
// The SQL is in testdata, a statement a line, under headings such as
//
//	-- pinned: look-ups by key
//
// The first word says what the lines are:
//
//	pinned  queries that are cached, and outlive the writes under "aside"
//	cached  queries that are cached
//	passed  queries that always reach the driver
//	write   writes, each of which is followed by a comparison
//	drain   the same, after which the lines under "refill" bring rows back
//	aside   writes to rows that no query names
//
// "; " joins statements that run together. {user} is a parameter with a random
// value from the list of that name, {user1} has the same value throughout its line,
// and {=user} is a literal. {a|b} is a and b in turn.
package middleware
