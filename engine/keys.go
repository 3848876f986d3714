package engine

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/freshet-cache/freshet/engine/internal/clock"
	"github.com/freshet-cache/freshet/engine/internal/effect"
)

// A Type is what a key holds, by its name in Redis.
type Type string

// The types. Integers, bitmaps and HyperLogLogs are strings.
const (
	TypeNone      Type = "none"
	TypeString    Type = "string"
	TypeHash      Type = "hash"
	TypeList      Type = "list"
	TypeSet       Type = "set"
	TypeSortedSet Type = "zset"
)

var typeOfKind = [...]Type{
	kindNone: TypeNone, kindInteger: TypeString, kindText: TypeString, kindBuffer: TypeString,
	kindHash: TypeHash, kindList: TypeList, kindSet: TypeSet, kindSortedSet: TypeSortedSet,
}

// KeyInfo describes a key.
type KeyInfo struct {
	Type Type
	// TTL is the time that the key has left, or zero for no limit.
	TTL time.Duration
	// Encoding is how the value is stored, as OBJECT ENCODING names it.
	Encoding string
	// Bytes is what the key and its value count towards Options.MaxBytes.
	Bytes int64
}

// Inspect returns a key's type, TTL and size. An absent key has [TypeNone]. It
// does not count as a use of the key.
func (k Keyspace) Inspect(key string) (info KeyInfo, err error) {
	err = k.read(func(r reader) error {
		found := r.peek(key)
		info = KeyInfo{Type: typeOfKind[found.value.kind()], Encoding: encodingOf(found.value), Bytes: found.bytes}
		if found.value.exists() && found.deadline != clock.Never {
			info.TTL = time.Duration(max(found.deadline-r.now(), 1))
		}
		return nil
	})
	return info, err
}

func encodingOf(v value) string {
	const longestEmbedded = 44 // in Redis
	switch kind := v.kind(); {
	case kind == kindNone:
		return ""
	case kind == kindInteger:
		return "int"
	case kind == kindText && len(v.peek()) <= longestEmbedded:
		return "embstr"
	case v.isString():
		return "raw"
	default:
		return v.collection().Encoding()
	}
}

// Exists returns how many of keys are there.
func (k Keyspace) Exists(keys ...string) (n int, err error) {
	err = k.read(func(r reader) error {
		for _, key := range keys {
			if r.peek(key).value.exists() {
				n++
			}
		}
		return nil
	})
	return n, err
}

// Del deletes keys of any type, and returns how many there were. Its time does
// not depend on their size.
func (k Keyspace) Del(keys ...string) (deleted int, err error) {
	err = k.change(func(tx *transaction) error {
		for _, key := range keys {
			if s := tx.open(key); s.value.exists() {
				s.delete()
				deleted++
			}
		}
		return nil
	})
	return outcome(deleted, err)
}

// outcome hides the result of a write that was undone.
func outcome[T any](result T, err error) (T, error) {
	if isUndone(err) {
		var none T
		return none, err
	}
	return result, err
}

func isUndone(err error) bool { return err != nil && !errors.Is(err, ErrNotSynced) }

// Expire gives a key ttl to live, at most 70 years, and reports whether the key
// was there. A ttl of zero or less deletes it.
func (k Keyspace) Expire(key string, ttl time.Duration) (found bool, err error) {
	err = k.change(func(tx *transaction) error {
		s := tx.open(key)
		if found = s.value.exists(); found && ttl <= 0 {
			s.delete()
		} else if found {
			s.setDeadline(deadlineAfter(tx.now, ttl))
		}
		return nil
	})
	return outcome(found, err)
}

func deadlineAfter(now int64, ttl time.Duration) int64 {
	const longest = 70 * 365 * 24 * time.Hour
	return clock.Add(now, min(ttl, longest))
}

// Persist removes a key's TTL, and reports whether it had one.
func (k Keyspace) Persist(key string) (had bool, err error) {
	err = k.change(func(tx *transaction) error {
		s := tx.open(key)
		had = s.deadline != clock.Never
		s.setDeadline(clock.Never)
		return nil
	})
	return outcome(had, err)
}

// Scan returns up to a few hundred keys and the cursor for the next call, by
// the rules of [Map.Scan].
func (k Keyspace) Scan(cursor uint64) (keys []string, next uint64, err error) {
	err = k.read(func(r reader) error {
		if keys, next = r.keys.entries.Scan(cursor); r.tx == nil {
			return nil
		}
		keys = slices.DeleteFunc(keys, func(key string) bool { return r.tx.held(key) != nil })
		for _, s := range r.tx.slots {
			if s.value.exists() && s.hash >= cursor && (next == 0 || s.hash < next) {
				keys = append(keys, strings.Clone(s.key))
			}
		}
		return nil
	})
	return keys, next, err
}

// DBSize returns the number of keys, with those that have expired in the last moments.
func (k Keyspace) DBSize() (n int, err error) {
	err = k.read(func(r reader) error {
		if n = r.keys.entries.Stats().Entries; r.tx != nil {
			n += r.tx.newKeys
		}
		return nil
	})
	return n, err
}

// FlushAll deletes every key of the Keyspace, in constant time. Maps keep their entries.
func (s *Store) FlushAll() error {
	k := s.keys
	err := k.flushAll()
	if err == nil && k.disk != nil {
		err = k.disk.await()
	}
	return err
}

func (k *keys) flushAll() error {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.closed {
		return ErrClosed
	}
	if k.disk != nil {
		if err := k.disk.appendLocked(effect.Append(nil, effect.Effect{Op: effect.Clear}), int64(k.entries.Stats().Entries)); err != nil {
			return err
		}
	}
	k.entries.Clear()
	return nil
}
