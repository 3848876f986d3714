package engine

import (
	"strconv"

	"github.com/freshet-cache/freshet/engine/internal/effect"
	"github.com/freshet-cache/freshet/engine/internal/hash"
)

// scanCount is about how many elements a scan of a large collection returns at a time.
const scanCount = 128

// A Field is one part of a hash.
type Field struct {
	Name, Value string
}

// HGet returns one field of a hash.
func (k Keyspace) HGet(key, field string) (value string, found bool, err error) {
	err = hashes.read(k, key, func(h *hash.Hash) { value, found = h.Get(field) })
	return value, found, err
}

// HLen returns the number of fields.
func (k Keyspace) HLen(key string) (n int, err error) {
	err = hashes.read(k, key, func(h *hash.Hash) { n = h.Len() })
	return n, err
}

// HGetAll returns every field, in no promised order.
func (k Keyspace) HGetAll(key string) (fields []Field, err error) {
	err = hashes.read(k, key, func(h *hash.Hash) {
		fields = make([]Field, 0, h.Len())
		for name, value := range h.All() {
			fields = append(fields, Field{Name: name, Value: value})
		}
	})
	return fields, err
}

// HScan returns some fields and the cursor for the next call. Start with zero;
// the scan is over when zero comes back. A field that is there throughout is
// returned at least once.
func (k Keyspace) HScan(key string, cursor uint64) (fields []Field, next uint64, err error) {
	err = hashes.read(k, key, func(h *hash.Hash) {
		next = h.Scan(cursor, scanCount, func(name, value string) { fields = append(fields, Field{Name: name, Value: value}) })
	})
	return fields, next, err
}

// HSet sets one field, and reports whether it is new.
func (k Keyspace) HSet(key, field, value string) (added bool, err error) {
	n, err := k.HMSet(key, Field{Name: field, Value: value})
	return n > 0, err
}

// HMSet sets several fields, and returns how many are new.
func (k Keyspace) HMSet(key string, fields ...Field) (added int, err error) {
	err = hashes.grow(k, key, func(s *slot, h *hash.Hash) error {
		before := h.Len()
		for _, field := range fields {
			s.putField(h, field.Name, field.Value)
		}
		added = h.Len() - before
		return nil
	})
	return outcome(added, err)
}

func (s *slot) putField(h *hash.Hash, name, value string) {
	before, encoding := *h, h.Encoding()
	old, existed := h.Set(name, value)
	e := effect.Effect{Op: effect.HashPut, Name: name, Data: value}
	switch {
	case h.Encoding() != encoding:
		s.did(e, unconvert(h, before))
	case existed:
		s.did(e, func() { h.Set(name, old) })
	default:
		s.did(e, func() { h.Delete(name) })
	}
}

// HDel deletes fields, and returns how many there were.
func (k Keyspace) HDel(key string, fields ...string) (deleted int, err error) {
	err = hashes.shrink(k, key, func(s *slot, h *hash.Hash) {
		for _, name := range fields {
			if old, existed := h.Delete(name); existed {
				s.did(effect.Effect{Op: effect.HashDelete, Name: name}, func() { h.Set(name, old) })
				deleted++
			}
		}
	})
	return outcome(deleted, err)
}

// HIncrBy is [Keyspace.IncrBy] for a field.
func (k Keyspace) HIncrBy(key, field string, delta int64) (sum int64, err error) {
	err = k.editNumber(key, field, func(text string) (_ string, err error) {
		n, ok := parseInteger(text)
		if !ok {
			return "", errNotInteger
		}
		sum, err = addIntegers(n, delta)
		return strconv.FormatInt(sum, 10), err
	})
	return outcome(sum, err)
}

// HIncrByFloat is [Keyspace.IncrByFloat] for a field.
func (k Keyspace) HIncrByFloat(key, field string, delta float64) (sum float64, err error) {
	err = k.editNumber(key, field, func(text string) (_ string, err error) {
		text, sum, err = addFloats(text, delta)
		return text, err
	})
	return outcome(sum, err)
}

func (k Keyspace) editNumber(key, field string, edit func(string) (string, error)) error {
	return hashes.grow(k, key, func(s *slot, h *hash.Hash) error {
		text, found := h.Get(field)
		if !found {
			text = "0"
		}
		text, err := edit(text)
		if err == nil {
			s.putField(h, field, text)
		}
		return err
	})
}
