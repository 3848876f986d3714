// Package alike tells whether two loads gave the same value. It differs from
// reflect.DeepEqual where that would see a difference which is not in the data.
package alike

import (
	"math"
	"reflect"
	"slices"
	"time"
)

// Values reports whether a and b hold the same data. Times are compared as
// instants, NaN equals NaN, nil equals empty, and functions and channels are ignored.
func Values[V any](a, b V) bool {
	c := comparison{seen: make(map[visit]bool)}
	return c.same(reflect.ValueOf(&a).Elem(), reflect.ValueOf(&b).Elem())
}

type comparison struct {
	seen map[visit]bool // pairs that are being compared, or were found the same
}

type visit struct {
	a, b   uintptr
	length int
	of     reflect.Type
}

func (c comparison) same(a, b reflect.Value) bool {
	switch a.Kind() {
	case reflect.Func, reflect.Chan, reflect.UnsafePointer:
		return true
	case reflect.Float32, reflect.Float64:
		return a.Equal(b) || math.IsNaN(a.Float()) && math.IsNaN(b.Float())
	case reflect.Interface:
		if a.IsNil() || b.IsNil() {
			return a.IsNil() == b.IsNil()
		}
		return a.Elem().Type() == b.Elem().Type() && c.same(a.Elem(), b.Elem())
	case reflect.Pointer:
		if a.IsNil() || b.IsNil() {
			return a.IsNil() == b.IsNil()
		}
		return c.once(a, b, 0, func() bool { return c.same(a.Elem(), b.Elem()) })
	case reflect.Slice:
		return a.Len() == b.Len() && c.once(a, b, a.Len(), func() bool { return c.sameElements(a, b) })
	case reflect.Map:
		return a.Len() == b.Len() && c.once(a, b, 0, func() bool { return c.samePairs(a, b) })
	case reflect.Array:
		return c.sameElements(a, b)
	case reflect.Struct:
		return c.sameFields(addressable(a), addressable(b))
	default:
		return a.Equal(b)
	}
}

// once ends cycles, and does not enter what both values share, such as a connection pool.
func (c comparison) once(a, b reflect.Value, length int, compare func() bool) bool {
	v := visit{a: a.Pointer(), b: b.Pointer(), length: length, of: a.Type()}
	if v.a == v.b || c.seen[v] {
		return true
	}
	c.seen[v] = true
	same := compare()
	c.seen[v] = same
	return same
}

func (c comparison) sameElements(a, b reflect.Value) bool {
	for i := range a.Len() {
		if !c.same(a.Index(i), b.Index(i)) {
			return false
		}
	}
	return true
}

// samePairs searches for a key that == does not find, as with a time or a pointer.
func (c comparison) samePairs(a, b reflect.Value) bool {
	var strays [][2]reflect.Value
	for key, value := range b.Seq2() {
		if !a.MapIndex(key).IsValid() {
			strays = append(strays, [2]reflect.Value{key, value})
		}
	}
	for key, value := range a.Seq2() {
		if other := b.MapIndex(key); other.IsValid() {
			if !c.same(value, other) {
				return false
			}
			continue
		}
		at := slices.IndexFunc(strays, func(pair [2]reflect.Value) bool { return c.same(key, pair[0]) && c.same(value, pair[1]) })
		if at < 0 {
			return false
		}
		strays = slices.Delete(strays, at, at+1)
	}
	return true
}

func (c comparison) sameFields(a, b reflect.Value) bool {
	if at, ok := reflect.TypeAssert[*time.Time](a.Addr()); ok {
		bt, _ := reflect.TypeAssert[*time.Time](b.Addr())
		return at.Equal(*bt)
	}
	if instant := reflect.TypeFor[time.Time](); a.CanConvert(instant) {
		return c.same(a.Convert(instant), b.Convert(instant))
	}
	t := a.Type()
	publicOnly := keepsPrivateState(t)
	for i := range t.NumField() {
		field := t.Field(i)
		// Protocol buffers from older generators export a field that each Marshal writes.
		isData := field.Name != "XXX_sizecache" && (field.IsExported() || !publicOnly)
		if isData && !c.same(opened(a.Field(i)), opened(b.Field(i))) {
			return false
		}
	}
	return true
}

// keepsPrivateState reports whether readers may be changing a struct's unexported
// fields: it has a lock, a sync.Once or an atomic, or is a protocol buffer.
func keepsPrivateState(t reflect.Type) bool {
	if isSynchronised(t) {
		return true
	}
	for field := range t.Fields() {
		if isSynchronised(field.Type) || field.Type.Name() == "MessageState" {
			return true
		}
	}
	return false
}

func isSynchronised(t reflect.Type) bool {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t.PkgPath() == "sync" || t.PkgPath() == "sync/atomic"
}

func addressable(v reflect.Value) reflect.Value {
	if v.CanAddr() {
		return v
	}
	copied := reflect.New(v.Type()).Elem()
	copied.Set(v)
	return copied
}

// opened lets an unexported field be read like any other.
func opened(field reflect.Value) reflect.Value {
	return reflect.NewAt(field.Type(), field.Addr().UnsafePointer()).Elem()
}
