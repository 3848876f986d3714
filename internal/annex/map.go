package annex

import "time"

// A MapPort is embedded in a map.
type MapPort struct {
	inside any // an Inside of the map's types; with those in this type, go doc would show the port
}

func (p *MapPort) mapPort() *MapPort { return p }

// Lend makes InsideOf return inside.
func Lend[K comparable, V any](p *MapPort, inside Inside[K, V]) { p.inside = inside }

// InsideOf returns the inside of a map with these types.
func InsideOf[K comparable, V any](m interface{ mapPort() *MapPort }) Inside[K, V] {
	return m.mapPort().inside.(Inside[K, V])
}

// Inside is what a cache needs of a map, and its other users do not.
type Inside[K comparable, V any] interface {
	// Configure may be called once, before the map is used.
	Configure(MapOptions)
	// SetEntry is Set with all that is stored beside a value.
	SetEntry(key K, e Entry[V]) error
	// Peek returns the entry under key, also if it lingers or the time given to
	// ServeUntil has passed. It does not count as a use of the entry.
	Peek(key K) (Entry[V], bool)
	// Watch returns a test of whether the very entry that key has now is still
	// there, and reports whether it has had a hit. Neither counts as one.
	Watch(key K) (isStored func() bool, wasRead bool)
	// Drop is Delete, and also reports whether the entry had been read since it was stored.
	Drop(key K) (found, wasRead bool)
	// ServeUntil makes Get miss from t on, whatever the entries' TTLs, and keeps the
	// entries. A later call may move t either way. A new map serves for ever.
	ServeUntil(t time.Time)
	// OnDeparture has departed called for each entry of an empty map that is later
	// deleted, evicted or swept, though not for one that is replaced or cleared.
	//
	// The call is made under the store's lock, just after readers have stopped
	// seeing the entry. The key may share memory with the entry's value.
	OnDeparture(departed func(key K))
}

// MapOptions configure a map.
type MapOptions struct {
	// Linger keeps an entry for this long after its TTL, for Peek only.
	Linger time.Duration
	// Yields is for keys that outsiders can make up. Such maps may fill free
	// room, but together they take at most 0.5% of a full store from the others,
	// or 10% with entries that have been read.
	Yields bool
}

// An Entry is a value with all that is stored beside it.
type Entry[V any] struct {
	Value V
	// TTL is the time that the entry has to live, or zero for no limit.
	// Peek reports a negative TTL for an entry that lingers.
	TTL time.Duration
	// Cost is the memory that Value and Guard refer to, in bytes. If it is zero,
	// SetEntry measures Value. Peek leaves it out.
	Cost int64
	// Guard, if not nil, can void the entry from outside.
	Guard Guard
}

// A Guard ties an entry to something outside the store. Its methods must be
// quick, and must not call the store.
type Guard interface {
	// Valid is asked on every read. Once false, it must stay false.
	Valid() bool
	// Release is called once, when the entry has left or has been refused.
	Release()
}
