package valuecodec

import (
	"errors"
	"fmt"
	"reflect"
)

var errKeyChanges = errors.New("a map key would not be == to its copy, so no look-up would find it; " +
	"use keys without pointers, and times in UTC")

func (c *compiler) mapPlan(t reflect.Type, path string) (plan, error) {
	if t.Key().Kind() == reflect.Pointer {
		return plan{}, fmt.Errorf("%s has pointers for keys, which no look-up would find in a copy; key it by value", path)
	}
	key, err := c.compile(t.Key(), path+"[key]")
	if err != nil {
		return plan{}, err
	}
	elem, err := c.compile(t.Elem(), path+"[]")
	m := mapping{t: t, key: key, elem: elem, checkKeys: comparesAddresses(t.Key())}
	return nullable(plan{encode: m.encode, decode: m.decode}), err
}

type mapping struct {
	t         reflect.Type
	key, elem *plan
	checkKeys bool
}

func (m mapping) encode(w *writer, v reflect.Value) error {
	w.head(majorMap, uint64(v.Len()))
	key, elem := reflect.New(m.t.Key()).Elem(), reflect.New(m.t.Elem()).Elem()
	for entry := v.MapRange(); entry.Next(); {
		key.SetIterKey(entry)
		elem.SetIterValue(entry)
		start := len(w.buf)
		if err := w.nested(m.key, key); err != nil {
			return err
		}
		if m.checkKeys && !m.survives(key, w.buf[start:]) {
			return errKeyChanges
		}
		if err := w.nested(m.elem, elem); err != nil {
			return err
		}
	}
	return nil
}

func (m mapping) survives(key reflect.Value, encoded []byte) bool {
	back := reflect.New(key.Type()).Elem()
	return m.key.decode(newReader(encoded), back) == nil && back.Equal(key)
}

func (m mapping) decode(r *reader, v reflect.Value) error {
	n, ok := r.head(majorMap)
	if !ok {
		return errDamaged
	}
	v.Set(reflect.MakeMapWithSize(m.t, r.reserve(n, m.t.Key().Size()+m.t.Elem().Size())))
	if n == 0 {
		return nil
	}
	key, elem := reflect.New(m.t.Key()).Elem(), reflect.New(m.t.Elem()).Elem()
	for range n {
		key.SetZero()
		elem.SetZero()
		if err := m.key.decode(r, key); err != nil {
			return err
		}
		if m.checkKeys && !key.Comparable() {
			return errDamaged
		}
		if err := m.elem.decode(r, elem); err != nil {
			return err
		}
		v.SetMapIndex(key, elem)
	}
	return damagedUnless(uint64(v.Len()) == n)
}

// comparesAddresses reports whether == on t may depend on a pointer. Only the
// value tells whether that matters: a netip.Addr or a UTC time survives.
func comparesAddresses(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Pointer, reflect.Interface:
		return true
	case reflect.Array:
		return comparesAddresses(t.Elem())
	case reflect.Struct:
		for f := range t.Fields() {
			if comparesAddresses(f.Type) {
				return true
			}
		}
	}
	return false
}
