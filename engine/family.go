package engine

import (
	"github.com/freshet-cache/freshet/engine/internal/hash"
	"github.com/freshet-cache/freshet/engine/internal/list"
	"github.com/freshet-cache/freshet/engine/internal/set"
	"github.com/freshet-cache/freshet/engine/internal/sortedset"
)

// A family finds, and makes, the collections of one type.
type family[T any] struct {
	kind  kind
	empty func() *T
}

var (
	hashes     = family[hash.Hash]{kindHash, hash.New}
	lists      = family[list.List]{kindList, list.New}
	sets       = family[set.Set]{kindSet, set.New}
	sortedSets = family[sortedset.Set]{kindSortedSet, sortedset.New}
)

// in returns nil for an absent key.
func (f family[T]) in(v value) (*T, error) {
	switch v.kind() {
	case kindNone:
		return nil, nil
	case f.kind:
		return referent[T](v), nil
	default:
		return nil, ErrWrongType
	}
}

// read calls use unless the key is absent.
func (f family[T]) read(k Keyspace, key string, use func(*T)) error {
	return k.read(func(r reader) error {
		found, err := f.in(r.find(key))
		if found != nil {
			use(found)
		}
		return err
	})
}

// shrink calls edit unless the key is absent.
func (f family[T]) shrink(k Keyspace, key string, edit func(*slot, *T)) error {
	return k.change(func(tx *transaction) error {
		s := tx.open(key)
		found, err := f.in(s.value)
		if found != nil {
			edit(s, found)
		}
		return err
	})
}

// grow calls edit, with an empty collection if the key is absent.
func (f family[T]) grow(k Keyspace, key string, edit func(*slot, *T) error) error {
	return k.grow(func(tx *transaction) error {
		s := tx.open(key)
		found, err := f.ensure(s)
		if err != nil {
			return err
		}
		return edit(s, found)
	})
}

func (f family[T]) ensure(s *slot) (*T, error) {
	if !s.value.exists() {
		s.put(refer(f.kind, f.empty()))
	}
	return f.in(s.value)
}
