package engine

import (
	"time"

	"github.com/freshet-cache/freshet/engine/internal/clock"
	"github.com/freshet-cache/freshet/internal/annex"
)

// inside implements [annex.Inside].
type inside[K comparable, V any] struct {
	m *Map[K, V]
}

func (in inside[K, V]) Configure(opts annex.MapOptions) {
	m, s := in.m, in.m.store
	s.mu.Lock()
	defer s.mu.Unlock()
	if m.linger, m.yields = opts.Linger, opts.Yields; m.yields {
		s.yielding = append(s.yielding, m)
	}
}

func (in inside[K, V]) SetEntry(key K, e annex.Entry[V]) error {
	err := in.m.set(key, &e)
	if err != nil && e.Guard != nil {
		e.Guard.Release()
	}
	return err
}

func (in inside[K, V]) Peek(key K) (annex.Entry[V], bool) {
	m := in.m
	n := m.table.Find(key)
	if n == nil || isVoid(n) {
		return annex.Entry[V]{}, false
	}
	entry := annex.Entry[V]{Value: n.Value.value, Guard: guardOf(n)}
	switch now, deadline := m.store.clock.Now(), n.Value.deadline(); {
	case m.dueAt(n) <= now:
		return annex.Entry[V]{}, false
	case deadline <= now:
		entry.TTL = time.Duration(min(deadline-now, -1))
	case deadline != clock.Never:
		entry.TTL = time.Duration(deadline - now)
	}
	return entry, true
}

func (in inside[K, V]) Watch(key K) (isStored func() bool, wasRead bool) {
	n := in.m.table.Find(key)
	return func() bool { return n != nil && in.m.table.Find(key) == n && !isVoid(n) }, n != nil && n.Value.mark.WasRead()
}

func (in inside[K, V]) Drop(key K) (found, wasRead bool) { return in.m.drop(key) }
func (in inside[K, V]) ServeUntil(t time.Time)           { in.m.servesUntil.Store(in.m.store.clock.At(t)) }
func (in inside[K, V]) OnDeparture(departed func(K))     { in.m.departed = departed }
