// Package heapsize measures the memory that a value keeps alive.
//
// It follows strings, slices, maps, pointers and interfaces, and rounds as the
// allocator does. It cannot see through functions, channels and unsafe
// pointers, nor the rest of a buffer of which a string is only a part.
//
// A struct with a lock may be a live object, such as a connection pool, and
// reading a map that another goroutine writes ends the process. So where a value
// points at such a struct, only that struct, its strings and its flat slices count.
package heapsize

import (
	"reflect"
	"slices"
)

// Walks remember strings and slices of at least this size, to count each once.
// Remembering smaller ones would cost more than counting them twice.
const rememberFrom = 256

// A Sizer measures values of one type.
type Sizer[T any] struct {
	refers bool
}

// For returns the Sizer for T.
func For[T any]() Sizer[T] { return Sizer[T]{refers: layoutOf(reflect.TypeFor[T]()).refers} }

// Refers reports whether a T may refer to other memory.
func (s Sizer[T]) Refers() bool { return s.refers }

// Of returns the bytes that value refers to, without the T itself, and whether
// it could look at all of them.
func (s Sizer[T]) Of(value T) (bytes int64, whole bool) {
	if !s.refers {
		return 0, true
	}
	boxed := new(T) // not &value, which would escape on the path above too
	*boxed = value
	root := reflect.ValueOf(boxed).Elem()

	var w walk
	if root.Kind() == reflect.Interface && root.Elem().Kind() == reflect.Pointer {
		root = root.Elem()
	}
	if root.Kind() == reflect.Pointer {
		// The value itself belongs to its entry even if it holds a lock.
		w.pointee(root)
	} else {
		w.visit(root)
	}
	for len(w.pending) > 0 {
		next := w.pending[len(w.pending)-1]
		w.pending = w.pending[:len(w.pending)-1]
		w.contents(next)
	}
	return w.bytes, !w.partial
}

// A walk keeps its own stack, so that a long linked list cannot overflow Go's.
type walk struct {
	bytes   int64
	partial bool
	pending []reflect.Value
	// The first objects seen go in few, so that a small value needs no map.
	few   [8]object
	count int
	seen  map[object]struct{}
}

type object struct {
	address uintptr
	size    int64
}

// first reports whether the walk meets the memory behind v for the first time.
func (w *walk) first(v reflect.Value, size int64) bool {
	key := object{address: v.Pointer(), size: size}
	if _, ok := w.seen[key]; ok || slices.Contains(w.few[:w.count], key) {
		return false
	}
	if w.count < len(w.few) {
		w.few[w.count], w.count = key, w.count+1
		return true
	}
	if w.seen == nil {
		w.seen = make(map[object]struct{})
	}
	w.seen[key] = struct{}{}
	return true
}

// visit adds what v refers to.
func (w *walk) visit(v reflect.Value) {
	switch v.Kind() {
	case reflect.String:
		if size := int64(v.Len()); size < rememberFrom || w.first(v, size) {
			w.bytes += Alloc(size, false)
		}
	case reflect.Slice:
		w.slice(v)
	case reflect.Map:
		w.hashMap(v)
	case reflect.Pointer:
		if target := layoutOf(v.Type().Elem()); target.locked {
			w.lockedPointee(v)
		} else if !target.free {
			w.pointee(v)
		}
	case reflect.Interface:
		w.boxed(v.Elem())
	case reflect.Struct:
		for _, field := range layoutOf(v.Type()).fields {
			w.visit(v.Field(field))
		}
	case reflect.Array:
		if layoutOf(v.Type()).refers {
			w.elements(v)
		}
	default:
	}
}

func (w *walk) slice(v reflect.Value) {
	elem := v.Type().Elem()
	size, refers := int64(v.Cap())*int64(elem.Size()), layoutOf(elem).refers
	if size == 0 || (refers || size >= rememberFrom) && !w.first(v, size) {
		return
	}
	w.bytes += Alloc(size, refers)
	if refers {
		w.pending = append(w.pending, v)
	}
}

func (w *walk) hashMap(v reflect.Value) {
	if v.IsNil() || !w.first(v, -1) {
		return
	}
	// A map keeps a larger key or element behind a pointer.
	const largestInline, word = 128, 8
	var slot int64
	refers := false
	for _, part := range []reflect.Type{v.Type().Key(), v.Type().Elem()} {
		size := int64(part.Size())
		refers = refers || layoutOf(part).refers
		if size > largestInline {
			w.bytes += int64(v.Len()) * Alloc(size, layoutOf(part).refers)
			size = word
		}
		slot += size
	}
	align := int64(max(v.Type().Key().Align(), v.Type().Elem().Align()))
	w.bytes += mapBytes(v.Len(), (slot+align-1)/align*align)
	if refers {
		w.pending = append(w.pending, v)
	}
}

func (w *walk) pointee(v reflect.Value) {
	elem := v.Type().Elem()
	size, refers := int64(elem.Size()), layoutOf(elem).refers
	if v.IsNil() || !w.first(v, size) {
		return
	}
	w.bytes += Alloc(size, refers)
	if refers {
		w.pending = append(w.pending, v)
	}
}

func (w *walk) lockedPointee(v reflect.Value) {
	if size := int64(v.Type().Elem().Size()); !v.IsNil() && w.first(v, size) {
		w.bytes += Alloc(size, true)
		w.skim(v.Elem())
	}
}

// skim adds those fields of a struct that lead no further.
func (w *walk) skim(v reflect.Value) {
	for _, i := range layoutOf(v.Type()).fields {
		switch field := v.Field(i); {
		case field.Kind() == reflect.Struct:
			w.skim(field)
		case field.Kind() == reflect.String, field.Kind() == reflect.Slice && !layoutOf(field.Type().Elem()).refers:
			w.visit(field)
		case field.Kind() != reflect.Pointer || !isLock(field.Type()) && !layoutOf(field.Type().Elem()).free:
			w.partial = true
		}
	}
}

func (w *walk) boxed(v reflect.Value) {
	switch v.Kind() {
	case reflect.Invalid:
	case reflect.Pointer, reflect.Map, reflect.Func, reflect.Chan, reflect.UnsafePointer:
		w.visit(v) // the interface holds the pointer itself
	default:
		w.bytes += Alloc(int64(v.Type().Size()), layoutOf(v.Type()).refers)
		w.visit(v)
	}
}

// contents visits what is inside a slice, map or pointee whose own memory is counted already.
func (w *walk) contents(v reflect.Value) {
	switch v.Kind() {
	case reflect.Slice:
		w.elements(v)
	case reflect.Map:
		for entry := v.MapRange(); entry.Next(); {
			w.visit(entry.Key())
			w.visit(entry.Value())
		}
	default:
		w.visit(v.Elem())
	}
}

func (w *walk) elements(v reflect.Value) {
	for i := range v.Len() {
		w.visit(v.Index(i))
	}
}
