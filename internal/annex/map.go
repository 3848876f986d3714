package annex

// A MapPort is embedded in a map. Its zero value is ready for use.
type MapPort[K comparable] struct {
	departed func(K)
	watch    func(K) (isStored func() bool, wasRead bool)
}

func (p *MapPort[K]) mapPort() *MapPort[K] { return p }

// OnDeparture has departed called for each entry of an empty map that is later
// deleted, evicted or swept, though not for one that is replaced or cleared.
//
// The call is made under the store's lock, just after readers have stopped
// seeing the entry. The key may share memory with the entry's value.
func OnDeparture[K comparable](m interface{ mapPort() *MapPort[K] }, departed func(key K)) {
	m.mapPort().departed = departed
}

// Depart is how the map makes that call.
func Depart[K comparable](p *MapPort[K], key K) {
	if p.departed != nil {
		p.departed(key)
	}
}

// ServeWatch is how a new map says what Watch calls.
func ServeWatch[K comparable](p *MapPort[K], watch func(K) (func() bool, bool)) { p.watch = watch }

// Watch returns a test of whether the very entry that key has now is still
// there, and reports whether it has had a hit. Neither counts as one.
func Watch[K comparable](m interface{ mapPort() *MapPort[K] }, key K) (isStored func() bool, wasRead bool) {
	return m.mapPort().watch(key)
}
