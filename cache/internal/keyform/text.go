package keyform

import (
	"reflect"
	"slices"
	"strconv"
	"unsafe"
)

// Spell returns key as text that means the same in every process: a string for
// each integer, boolean, string and array of bytes in it. It calls no method of the key.
func Spell[K comparable](key K) []string {
	switch key := any(key).(type) {
	case int64:
		return []string{strconv.FormatInt(key, 10)}
	case string:
		return []string{key}
	}
	return spellAny(key)
}

func spellAny[K comparable](key K) (parts []string) {
	walk(reflect.ValueOf(&key).Elem(), func(v reflect.Value) {
		switch {
		case v.CanInt():
			parts = append(parts, strconv.FormatInt(v.Int(), 10))
		case v.CanUint():
			parts = append(parts, strconv.FormatUint(v.Uint(), 10))
		case v.Kind() == reflect.Bool && v.Bool():
			parts = append(parts, "1")
		case v.Kind() == reflect.Bool:
			parts = append(parts, "0")
		case v.Kind() == reflect.String:
			parts = append(parts, v.String())
		default:
			parts = append(parts, string(v.Bytes()))
		}
	})
	return parts
}

// Parse undoes Spell, and reports false for the parts of another type of key.
func Parse[K comparable](parts []string) (key K, ok bool) {
	rest := parts
	walk(reflect.ValueOf(&key).Elem(), func(v reflect.Value) {
		if len(rest) == 0 {
			return
		}
		if v.Kind() == reflect.Array {
			copy(v.Bytes(), rest[0]) // set would take 32 hexadecimal digits for a UUID
		} else {
			set(v, rest[0])
		}
		rest = rest[1:]
	})
	return key, slices.Equal(Spell(key), parts)
}

// walk visits the leaves of v, each of which can be set even if it is unexported.
func walk(v reflect.Value, visit func(reflect.Value)) {
	switch {
	case v.Kind() == reflect.Struct:
		for field, value := range v.Fields() {
			if field.Name != "_" {
				walk(reflect.NewAt(field.Type, unsafe.Pointer(value.UnsafeAddr())).Elem(), visit)
			}
		}
	case v.Kind() == reflect.Array && v.Type().Elem().Kind() != reflect.Uint8:
		for i := range v.Len() {
			walk(v.Index(i), visit)
		}
	default:
		visit(v)
	}
}
