package engine

import (
	"fmt"

	"github.com/freshet-cache/freshet/engine/internal/hyperloglog"
)

// registersOf returns a HyperLogLog in its dense form, which is valid until the
// next write, and whether that is how v holds it. An absent key has none.
func registersOf(v value) (dense string, own bool, err error) {
	if err := checkString(v); err != nil || !v.exists() {
		return "", false, err
	}
	if hyperloglog.IsDense(v.peek()) {
		return v.peek(), true, nil
	}
	converted, err := hyperloglog.Densify(v.peek())
	if err != nil {
		return "", false, fmt.Errorf("%w: %w", ErrWrongType, err)
	}
	return textOf(converted), false, nil
}

// PFAdd counts elements in a HyperLogLog, and reports whether its estimate may
// have changed. It takes 12 KB, as a string in Redis's dense format.
func (k Keyspace) PFAdd(key string, elements ...string) (changed bool, err error) {
	err = k.editString(key, func(s *slot) error {
		dense, own, err := registersOf(s.value)
		if err != nil {
			return err
		}
		if changed = !s.value.exists(); changed {
			s.putString(bufferValue(hyperloglog.New()))
		} else if !own {
			s.putString(bufferValue([]byte(dense)))
		}
		for _, element := range elements {
			if at, patch, n := hyperloglog.Raise(s.value.peek(), element); n > 0 {
				if err := s.patchRegister(at, string(patch[:n])); err != nil {
					return err
				}
				changed = true
			}
		}
		return nil
	})
	return outcome(changed, err)
}

// patchRegister also disowns the count that a value from Redis has in its
// header, which Redis would believe if the value went back there.
func (s *slot) patchRegister(at int, patch string) error {
	const staleAt, staleBit = 15, 0x80
	if b := s.value.peek()[staleAt]; b&staleBit == 0 {
		if err := s.patch(staleAt, string([]byte{b | staleBit})); err != nil {
			return err
		}
	}
	return s.patch(at, patch)
}

// PFCount estimates the number of different elements in all of keys together,
// with a standard error of 0.81%.
func (k Keyspace) PFCount(keys ...string) (count uint64, err error) {
	err = k.read(func(r reader) error {
		if len(keys) == 1 {
			dense, _, err := registersOf(r.find(keys[0]))
			if dense != "" {
				count = hyperloglog.Count(dense)
			}
			return err
		}
		union, err := unite(keys, r.find)
		if err == nil {
			count = hyperloglog.Count(textOf(union))
		}
		return err
	})
	return count, err
}

// PFMerge adds to dest all that was counted in keys.
func (k Keyspace) PFMerge(dest string, keys ...string) error {
	return k.editString(dest, func(s *slot) error {
		union, err := unite(append([]string{dest}, keys...), func(key string) value { return s.tx.open(key).value })
		if err == nil {
			s.putString(bufferValue(union))
		}
		return err
	})
}

func unite(keys []string, find func(string) value) ([]byte, error) {
	union := hyperloglog.New()
	for _, key := range keys {
		dense, _, err := registersOf(find(key))
		if err != nil {
			return nil, err
		}
		if dense != "" {
			hyperloglog.Merge(union, dense)
		}
	}
	return union, nil
}
