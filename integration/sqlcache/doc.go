// Package sqlcache tests the query middleware for database/sql with three drivers,
// on real servers with their feeds.
package sqlcache
