// Package annex joins a cache's client, its engine and the engine's listener
// without adding to what any of them exports. A store and each of its maps embed
// a port under an unexported name, which only this package can reach.
package annex

import (
	"context"
	"slices"
	"sync"
	"time"
)

// Prefix begins the key of every cached row, and of nothing else.
const Prefix = "freshet:"

// Rows is one cache as an operator sees it. Its keys are whole, with their prefix.
type Rows interface {
	// Prefix begins each of its keys, and none of another cache's.
	Prefix() string
	Len() int
	// Scan is the Scan of an engine's map.
	Scan(cursor uint64) (keys []string, next uint64)
	Describe(key string) (Row, bool)
	JSON(key string) (text []byte, found bool, err error)
	// Delete invalidates the key, and may wait for the network.
	Delete(ctx context.Context, key string) (found bool, err error)
}

// A Row describes one cached entry.
type Row struct {
	TTL   time.Duration // zero for no limit
	Bytes int64
}

// A Port is embedded in a store. Its zero value is ready for use.
type Port struct {
	maxCost  int64
	makeRoom func(bytes int64)

	mu   sync.Mutex
	rows []Rows
	save func(context.Context) error
}

func (p *Port) port() *Port { return p }

// A Store is what embeds a Port.
type Store interface{ port() *Port }

// AddRows shows a cache to the store's listeners.
func AddRows(s Store, rows Rows) {
	p := s.port()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.rows = append(p.rows, rows)
}

// RowsOf returns the store's caches in the order in which they were added.
func RowsOf(s Store) []Rows {
	p := s.port()
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clip(p.rows)
}

// OnSave names what else a snapshot on demand must bring to disk.
func OnSave(s Store, save func(context.Context) error) {
	p := s.port()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.save = save
}

// Save calls the function given to OnSave, if there is one.
func Save(ctx context.Context, s Store) error {
	p := s.port()
	p.mu.Lock()
	save := p.save
	p.mu.Unlock()
	if save == nil {
		return nil
	}
	return save(ctx)
}

// ServeMakeRoom is how a new store says what MakeRoom calls.
func ServeMakeRoom(s Store, maxCost int64, makeRoom func(bytes int64)) {
	s.port().maxCost, s.port().makeRoom = maxCost, makeRoom
}

// MakeRoom does the evictions for entries of the given costs ahead. Storing an
// entry does that itself, so it is for a caller that will hold a lock then.
func MakeRoom(s Store, costs ...int64) {
	p, needed := s.port(), int64(0)
	for _, cost := range costs {
		if cost <= p.maxCost {
			needed += cost
		}
	}
	p.makeRoom(needed)
}
