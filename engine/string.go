package engine

import (
	"fmt"
	"time"

	"github.com/freshet-cache/freshet/engine/internal/clock"
	"github.com/freshet-cache/freshet/engine/internal/effect"
)

// KeepTTL as the TTL of a Set leaves that of the key as it is.
const KeepTTL time.Duration = -1

// checkString lets an absent key pass.
func checkString(v value) error {
	if v.exists() && !v.isString() {
		return ErrWrongType
	}
	return nil
}

func (k Keyspace) readString(key string, use func(value)) error {
	return k.read(func(r reader) error {
		v := r.find(key)
		err := checkString(v)
		if err == nil {
			use(v)
		}
		return err
	})
}

func (k Keyspace) editString(key string, edit func(*slot) error) error {
	return k.grow(func(tx *transaction) error {
		s := tx.open(key)
		if err := checkString(s.value); err != nil {
			return err
		}
		return edit(s)
	})
}

// Get returns the string under key.
func (k Keyspace) Get(key string) (text string, found bool, err error) {
	err = k.readString(key, func(v value) { text, found = v.keep(v.peek()), v.exists() })
	return text, found, err
}

// MGet returns the strings under keys. It leaves out keys that are absent or of another type.
func (k Keyspace) MGet(keys ...string) (map[string]string, error) {
	found := make(map[string]string, len(keys))
	return outcome(found, k.read(func(r reader) error {
		for _, key := range keys {
			if _, seen := found[key]; seen {
				continue
			}
			if v := r.find(key); v.isString() {
				found[key] = v.keep(v.peek())
			}
		}
		return nil
	}))
}

// StrLen returns the length of a string in bytes.
func (k Keyspace) StrLen(key string) (n int, err error) {
	err = k.readString(key, func(v value) { n = len(v.peek()) })
	return n, err
}

// GetRange returns the bytes from start to stop, both included. Negative indexes count from the end.
func (k Keyspace) GetRange(key string, start, stop int) (part string, err error) {
	err = k.readString(key, func(v value) {
		text := v.peek()
		first, n := stringSpan(start, stop, len(text))
		part = v.keep(text[first : first+n])
	})
	return part, err
}

// stringSpan is span with Redis's rule for strings, where a stop before the beginning means the first place.
func stringSpan[N int | int64](start, stop, length N) (first, n N) {
	if start < 0 && stop < 0 && start > stop {
		return 0, 0
	}
	return span(start, max(stop, -length), length)
}

// Set stores text under key, in place of a value of any type. It lives for ttl,
// or with no limit if ttl is zero; see also [KeepTTL].
func (k Keyspace) Set(key, text string, ttl time.Duration) error {
	_, err := k.setIf(key, text, ttl, true, true)
	return err
}

// SetNX is Set for a key that is absent, and reports whether it was.
func (k Keyspace) SetNX(key, text string, ttl time.Duration) (stored bool, err error) {
	return k.setIf(key, text, ttl, true, false)
}

// SetXX is Set for a key that is there, and reports whether it was.
func (k Keyspace) SetXX(key, text string, ttl time.Duration) (stored bool, err error) {
	return k.setIf(key, text, ttl, false, true)
}

func (k Keyspace) setIf(key, text string, ttl time.Duration, absent, present bool) (stored bool, err error) {
	if ttl < 0 && ttl != KeepTTL {
		return false, fmt.Errorf("%w: the TTL is %v; use a positive one, 0 for no limit, or KeepTTL", ErrOutOfRange, ttl)
	}
	if err := k.keys.store.checkString(int64(len(text))); err != nil {
		return false, err
	}
	v := stringValue(text)
	err = k.grow(func(tx *transaction) error {
		s := tx.open(key)
		if stored = s.value.exists() && present || !s.value.exists() && absent; !stored {
			return nil
		}
		if s.putString(v); ttl > 0 {
			s.setDeadline(deadlineAfter(tx.now, ttl))
		} else if ttl == 0 {
			s.setDeadline(clock.Never)
		}
		return nil
	})
	return outcome(stored, err)
}

// MSet stores several strings, with no limit on their lives.
func (k Keyspace) MSet(texts map[string]string) error {
	return k.Atomically(func(tx Keyspace) error {
		for key, text := range texts {
			if err := tx.Set(key, text, 0); err != nil {
				return err
			}
		}
		return nil
	})
}

func (s *slot) putString(v value) {
	s.put(v)
	s.log(stringEffect(v))
}

func stringEffect(v value) effect.Effect {
	if v.kind() == kindInteger {
		return effect.Effect{Op: effect.Integer, Number: v.integer()}
	}
	return effect.Effect{Op: effect.Text, Data: v.peek()}
}

// IncrBy adds delta to the integer under key, and returns the sum. The TTL stays.
func (k Keyspace) IncrBy(key string, delta int64) (sum int64, err error) {
	err = k.editString(key, func(s *slot) (err error) {
		n, ok := int64(0), true
		if s.value.kind() == kindInteger {
			n = s.value.integer()
		} else if s.value.exists() {
			n, ok = parseInteger(s.value.peek())
		}
		if !ok {
			return errNotInteger
		}
		if sum, err = addIntegers(n, delta); err == nil {
			s.putString(integerValue(sum))
		}
		return err
	})
	return outcome(sum, err)
}

// IncrByFloat is IncrBy for any number. The sum is stored with up to 17 decimals.
func (k Keyspace) IncrByFloat(key string, delta float64) (sum float64, err error) {
	err = k.editString(key, func(s *slot) (err error) {
		text := "0"
		if s.value.exists() {
			text = s.value.peek()
		}
		if text, sum, err = addFloats(text, delta); err == nil {
			s.putString(stringValue(text))
		}
		return err
	})
	return outcome(sum, err)
}

// Append adds text to the end of a string, and returns the new length.
func (k Keyspace) Append(key, text string) (length int, err error) {
	err = k.editString(key, func(s *slot) error {
		if length = len(s.value.peek()) + len(text); s.value.exists() {
			return s.patch(length-len(text), text)
		}
		if err := s.tx.keys.store.checkString(int64(length)); err != nil {
			return err
		}
		s.putString(stringValue(text))
		return nil
	})
	return outcome(length, err)
}
