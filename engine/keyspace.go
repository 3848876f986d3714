package engine

import (
	"errors"
	"sync"
	"sync/atomic"

	"github.com/freshet-cache/freshet/engine/internal/clock"
)

// A Keyspace holds strings, hashes, lists, sets, sorted sets and HyperLogLogs
// under string keys, as Redis does. Its methods have the names and the meaning
// of Redis's commands: an absent key reads as empty, a write creates it, and a
// collection goes with its last element. Strings may hold any bytes. Keys that
// begin with "freshet:" are kept for cached rows.
//
// Each method is atomic, and one that fails has changed nothing, unless its error
// is [ErrNotSynced]. Every [Store] is a Keyspace;
// [Keyspace.Atomically] hands out another for several steps.
type Keyspace struct {
	keys *keys
	// ended is nil outside Atomically.
	ended *atomic.Bool
}

// keys is the state behind a store's Keyspace.
type keys struct {
	// entries joins the keys to the store's accounts, eviction and expiry. Unlike
	// other maps' nodes its own change in place, under both mu and the store's lock.
	entries *Map[string, value]
	store   *Store
	disk    *disk // nil without a folder

	// mu guards the rest, and all that values refer to. It is taken before the
	// store's lock, and held while the log is written, which that one never is.
	mu     sync.RWMutex
	closed bool
	tx     transaction
}

type keyNode = node[string, value]

var errEnded = errors.New("engine: the Keyspace of an Atomically was used after that had returned")

// Atomically runs steps as one write: nobody sees a part of it, before or after
// a crash. If steps returns an error or panics, or the log cannot be written,
// all is undone. An operation that fails within steps undoes only itself, and
// so does a nested Atomically.
//
// Every other use of the Keyspace waits meanwhile. So steps must be quick, and
// use only tx, on its own goroutine: a call of the store's own Keyspace, Snapshot
// or Close would wait for ever. Maps and caches are not held up.
func (k Keyspace) Atomically(steps func(tx Keyspace) error) error {
	if steps == nil {
		return errors.New("engine: the function given to Atomically is nil")
	}
	return k.transact(func(*transaction) error {
		ended := new(atomic.Bool)
		defer ended.Store(true)
		return steps(Keyspace{keys: k.keys, ended: ended})
	})
}

// transact runs steps in the transaction under way, or else in one of their own.
func (k Keyspace) transact(steps func(*transaction) error) error {
	if k.ended != nil {
		if k.ended.Load() {
			return errEnded
		}
		return k.keys.tx.attempt(steps)
	}
	logged, err := k.keys.commit(steps)
	if logged && err == nil {
		err = k.keys.disk.await()
	}
	return err
}

// change runs an operation that is allowed in a full store.
func (k Keyspace) change(operation func(*transaction) error) error {
	return k.transact(func(tx *transaction) error { return tx.write(operation, false) })
}

// grow runs an operation that may need room.
func (k Keyspace) grow(operation func(*transaction) error) error {
	return k.transact(func(tx *transaction) error { return tx.write(operation, true) })
}

func (k *keys) close() error {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.closed = true; k.disk == nil {
		return nil
	}
	return k.disk.closeLocked()
}

// A reader finds keys for an operation that changes nothing.
type reader struct {
	keys *keys
	tx   *transaction // nil outside Atomically
}

func (k Keyspace) read(operation func(reader) error) error {
	if k.ended != nil {
		if k.ended.Load() {
			return errEnded
		}
		return operation(reader{keys: k.keys, tx: &k.keys.tx})
	}
	k.keys.mu.RLock()
	defer k.keys.mu.RUnlock()
	if k.keys.closed {
		return ErrClosed
	}
	return operation(reader{keys: k.keys})
}

// find counts as a use of the key.
func (r reader) find(key string) value {
	found := r.peek(key)
	if found.node != nil {
		r.keys.store.policy.Touch(&found.node.Value.mark)
	}
	return found.value
}

// A sighting is the state of a key. Without a value it has no node.
type sighting struct {
	node     *keyNode
	value    value
	deadline int64
	bytes    int64
}

func (r reader) peek(key string) sighting {
	if r.tx != nil {
		if s := r.tx.hold(key); s.value.exists() {
			return sighting{node: s.node, value: s.value, deadline: s.deadline, bytes: s.bytes()}
		}
		return sighting{}
	}
	n := r.keys.entries.table.Find(key)
	if n == nil || n.Value.deadline() != clock.Never && n.Value.deadline() <= r.now() {
		return sighting{}
	}
	return sighting{node: n, value: n.Value.value, deadline: n.Value.deadline(), bytes: int64(n.Value.cost)}
}

func (r reader) now() int64 {
	if r.tx != nil {
		return r.tx.now
	}
	return r.keys.store.clock.Now()
}
