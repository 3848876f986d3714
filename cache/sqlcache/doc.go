// Package sqlcache caches the queries of a [sql.DB]. It serves the reads that it
// can prove safe from a [cache.Client], works out what they depend on, and passes
// all else to the driver. It imports no driver, and works with any for PostgreSQL,
// MySQL or MariaDB.
//
// Nothing is cached in a transaction or on a [sql.Conn]. Once a write or a commit
// through the DB has returned, reads through it show that write. [Explain] says
// what becomes of a statement.
//
// A hit uses no connection, so the driver connects, and resets a connection that
// comes from the pool, only when a statement needs the server. The exception is a
// driver whose ResetSession reads values from its context, as does a hook that
// gives each caller its own role or search path: then every read first asks the
// server for its session. It is much faster to open a DB for each role or path.
package sqlcache
