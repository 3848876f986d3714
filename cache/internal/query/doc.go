// Package query is what pgxcache and sqlcache share: the table of analysed
// statements, keys, loads, and the wait that follows a write. It knows no driver
// and no dialect of SQL.
//
// A read takes these steps, of which a hit needs no connection:
//
//	EffectOf(text) is Queries      else run it, then call Wrote
//	session := SessionOf(…)        remembered until the connection may have changed
//	read := Begin(…)               unless read.Cached, run it and call Wrote with read.Effect
//	key := AppendArgs(read.AppendKey(buffer), …)
//	Hit(key), or else Load(key)
//
// Whenever a query is run without Load, and InLoader, it needs Bequeath.
package query
