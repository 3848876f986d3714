// Package wholemap joins an engine's map with the methods that it keeps from the public API.
package wholemap

import (
	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/internal/annex"
)

// A Map has both sets of methods. Get is the engine's own, so a hit pays for no interface.
type Map[K comparable, V any] struct {
	*engine.Map[K, V]
	annex.Inside[K, V]
}

// New adds a map to store.
func New[K comparable, V any](store *engine.Store, opts annex.MapOptions) (Map[K, V], error) {
	m, err := engine.NewMap[K, V](store)
	if err != nil {
		return Map[K, V]{}, err
	}
	inside := annex.InsideOf[K, V](m)
	inside.Configure(opts)
	return Map[K, V]{Map: m, Inside: inside}, nil
}
