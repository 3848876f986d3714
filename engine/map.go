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
	departed               func(K)
	mapPort
}

type mapPort = annex.MapPort

// NewMap adds a map to s. A key may be an integer, boolean or string, or an
// array or struct of them.
func NewMap[K comparable, V any](s *Store) (*Map[K, V], error) {
	if s == nil {
		return nil, errors.New("engine: the store is nil; get one from Open")
	}
	keys, err := keycopy.For[K]()
	if err != nil {
		return nil, fmt.Errorf("engine: %w", err)
	}
	m := &Map[K, V]{
		policy:   s.policy,
		store:    s,
		isKept:   s.eviction == EvictNone,
		keys:     keys,
		sizer:    heapsize.For[V](),
		nominees: make([]*node[K, V], 0, sampleRun),
	}
	annex.Lend[K, V](&m.mapPort, inside[K, V]{m})
	m.servesUntil.Store(clock.Never)
	m.table.Init()
	m.meter.Init(s.clock)

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, ErrClosed
	}
	s.spaces = append(s.spaces, m)
	return m, nil
}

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
