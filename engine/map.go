package engine

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/engine/internal/clock"
	"github.com/freshet-cache/freshet/engine/internal/evict"
	"github.com/freshet-cache/freshet/engine/internal/table"
	"github.com/freshet-cache/freshet/internal/annex"
	"github.com/freshet-cache/freshet/internal/heapsize"
	"github.com/freshet-cache/freshet/internal/keycopy"
)

// MapOptions configure a [Map].
type MapOptions struct {
	// Linger keeps an entry for this long after its TTL, for Peek only.
	Linger time.Duration
	// Yields is for keys that outsiders can make up. Such maps may fill free
	// room, but together they take at most 0.5% of a full store from the others,
	// or 10% with entries that have been read.
	Yields bool
}

// A Map is a typed part of a store, beside its Keyspace. It lives as long as the store.
// Values are shared between readers, who must not modify them.
type Map[K comparable, V any] struct {
	// What a hit reads comes first, and what writers change last.
	servesUntil atomic.Int64
	policy      *evict.Policy
	table       table.Table[K, record[V]]
	_           [64]byte
	meter       clock.Meter

	store  *Store
	linger time.Duration
	yields bool
	isKept bool // Options.Eviction lets no live entry leave
	keys   keycopy.Copier[K]
	sizer  heapsize.Sizer[V]

	// The store's lock guards the rest.
	entryBytes, tableBytes int64
	guarded                int
	evictions, expirations uint64
	nominees               []*node[K, V]
	mapPort[K]
}

type mapPort[K comparable] = annex.MapPort[K]

// NewMap adds a map to s. A key may be an integer, boolean or string, or an
// array or struct of them.
func NewMap[K comparable, V any](s *Store, opts MapOptions) (*Map[K, V], error) {
	if s == nil {
		return nil, errors.New("engine: the store is nil; get one from Open")
	}
	if opts.Linger < 0 {
		return nil, fmt.Errorf("engine: MapOptions.Linger is %v; it cannot be negative", opts.Linger)
	}
	keys, err := keycopy.For[K]()
	if err != nil {
		return nil, fmt.Errorf("engine: %w", err)
	}
	m := &Map[K, V]{
		policy:   s.policy,
		store:    s,
		linger:   opts.Linger,
		yields:   opts.Yields,
		isKept:   s.eviction == EvictNone,
		keys:     keys,
		sizer:    heapsize.For[V](),
		nominees: make([]*node[K, V], 0, sampleRun),
	}
	annex.ServeWatch(&m.mapPort, m.watch)
	m.servesUntil.Store(clock.Never)
	m.table.Init()
	m.meter.Init(s.clock)

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, ErrClosed
	}
	s.spaces = append(s.spaces, m)
	if m.yields {
		s.yielding = append(s.yielding, m)
	}
	return m, nil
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

// ServeUntil makes Get miss from t on, whatever the entries' TTLs, and keeps the
// entries. A later call may move t either way. A new map serves for ever.
func (m *Map[K, V]) ServeUntil(t time.Time) { m.servesUntil.Store(m.store.clock.At(t)) }

// Stats describes the map.
func (m *Map[K, V]) Stats() Stats {
	m.store.mu.Lock()
	defer m.store.mu.Unlock()
	return m.statsLocked()
}

func (m *Map[K, V]) statsLocked() Stats {
	return Stats{
		Entries:     m.table.Len(),
		Bytes:       m.entryBytes + m.tableBytes,
		Hits:        m.meter.Hits(),
		Evictions:   m.evictions,
		Expirations: m.expirations,
	}
}

func (m *Map[K, V]) size() (entries int, bytes int64) {
	return m.table.Len(), m.entryBytes + m.tableBytes
}

func (m *Map[K, V]) close() {
	m.clearLocked()
	m.meter.Stop()
}
