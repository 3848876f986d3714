package command

import "github.com/freshet-cache/freshet/engine"

// unlocked is for a handler that touches no key, and must not run under the store's lock.
func unlocked(handle handler) handler {
	return func(s *Session, args []string) error {
		return s.outside(func() error { return handle(s, args) })
	}
}

// whole is for a handler that makes several calls of the engine, or removes what it replies with.
func whole(handle handler) handler {
	return func(s *Session, args []string) error {
		return s.atomically(func() error { return handle(s, args) })
	}
}

// counting is for an operation that takes a key and elements.
func counting(operation func(engine.Keyspace, string, ...string) (int, error)) handler {
	return func(s *Session, args []string) error { return s.count(operation(s.keys, args[0], args[1:]...)) }
}

// sizing is for an operation that takes only a key.
func sizing(operation func(engine.Keyspace, string) (int, error)) handler {
	return func(s *Session, args []string) error { return s.count(operation(s.keys, args[0])) }
}
