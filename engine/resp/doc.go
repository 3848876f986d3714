// Package resp lets redis-cli and Redis clients look into a live [engine.Store].
//
// It serves the store's strings, hashes, lists, sets, sorted sets and
// HyperLogLogs with the replies of Redis 7.0, and shows the rows of the store's
// caches as JSON. It is a window for operators and no replacement for Redis: it
// has no replication, cluster, scripts, subscriptions or blocking commands.
//
// The package knows nothing of databases or feeds, nor of TLS: wrap the listener
// for that.
//
// It reads the protocol itself. The maintained library for servers,
// github.com/tidwall/redcon (v1.6.4), doubles its buffer until a request is
// whole, with no limit on bytes or arguments and no hook before that point, so a
// client without the password could take all of a service's memory.
package resp
