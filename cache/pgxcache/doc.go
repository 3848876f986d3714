// Package pgxcache caches the reads of a pgx pool. A [Pool] stands in for a
// *pgxpool.Pool: it answers the queries that it can prove safe from memory, works
// out what they depend on, and passes everything else through. After a write
// through it has returned, reads through it show that write.
//
// It knows nothing of how changes arrive, which is the business of the client's feed.
package pgxcache
