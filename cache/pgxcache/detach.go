package pgxcache

import (
	"reflect"
	"time"

	"github.com/jackc/pgx/v5/pgtype"
)

// maxCodecDepth ends the copy of a codec that refers to itself.
const maxCodecDepth = 64

// detach replaces all that v refers to by copies, so that it shares no memory that
// a codec might write to. It fails for what may be meant to be shared, or may be in
// use elsewhere: locks, maps, channels, and pointers to anything but types and codecs.
func detach(v reflect.Value, depth int) bool {
	if depth--; depth < 0 {
		return false
	}
	switch t := v.Type(); {
	case t == reflect.TypeFor[pgtype.EnumCodec]():
		v.SetZero() // Its map only saves allocations.
		return true
	case t == reflect.TypeFor[*time.Location]():
		return true
	}
	switch v.Kind() {
	case reflect.Map, reflect.Chan, reflect.UnsafePointer, reflect.Uintptr:
		return false
	case reflect.Interface, reflect.Pointer:
		return v.IsNil() || detachTarget(v, depth)
	case reflect.Struct:
		for _, f := range v.Fields() {
			// NewAt gives access to an unexported field of the copy.
			if !detach(reflect.NewAt(f.Type(), f.Addr().UnsafePointer()).Elem(), depth) {
				return false
			}
		}
	case reflect.Slice, reflect.Array:
		if v.Kind() == reflect.Slice && !v.IsNil() {
			v.Set(reflect.AppendSlice(reflect.MakeSlice(v.Type(), 0, v.Len()), v))
		}
		for i := range v.Len() {
			if !detach(v.Index(i), depth) {
				return false
			}
		}
	}
	return true
}

func detachTarget(v reflect.Value, depth int) bool {
	t, isPointer := v.Type(), v.Kind() == reflect.Pointer
	if isPointer && t != reflect.TypeFor[*pgtype.Type]() && !t.Implements(reflect.TypeFor[pgtype.Codec]()) || holdsLock(v.Elem().Type()) {
		return false
	}
	twin := reflect.New(v.Elem().Type())
	twin.Elem().Set(v.Elem())
	if !detach(twin.Elem(), depth) {
		return false
	}
	if isPointer {
		v.Set(twin)
	} else {
		v.Set(twin.Elem())
	}
	return true
}

// holdsLock is asked before a value is read, since other goroutines may be writing to it.
func holdsLock(t reflect.Type) bool {
	if t.Kind() != reflect.Struct {
		return false
	}
	for f := range t.Fields() {
		if holdsLock(f.Type) {
			return true
		}
	}
	return t.PkgPath() == "sync" || t.PkgPath() == "sync/atomic"
}
