// Package engine is an embedded store with one memory limit for all that it holds.
//
// A [Store] is a [Keyspace] of Redis's data types, which it keeps on disk if
// Options.Dir is set. Beside that it holds any number of typed [Map] values, whose
// reads take no lock and allocate nothing. Writers take turns. Keys and entries
// leave when they expire or when the store needs their room, and what was stored
// is readable at once.
//
// The engine knows nothing of databases, loaders or feeds.
package engine
