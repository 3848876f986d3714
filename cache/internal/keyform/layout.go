package keyform

import (
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// Layout names the kind of each part that Spell gives for a K: "int8" to
// "uint64", "bool", "string", or the length of an array of bytes.
func Layout[K comparable]() (layout []string) {
	walk(reflect.New(reflect.TypeFor[K]()).Elem(), func(v reflect.Value) {
		switch {
		case v.CanInt():
			layout = append(layout, "int"+strconv.Itoa(v.Type().Bits()))
		case v.CanUint():
			layout = append(layout, "uint"+strconv.Itoa(v.Type().Bits()))
		case v.Kind() == reflect.Array:
			layout = append(layout, strconv.Itoa(v.Len()))
		default:
			layout = append(layout, v.Kind().String())
		}
	})
	return layout
}

// Fits reports what Parse would for a key of the given layout.
func Fits(layout, parts []string) bool { return slices.EqualFunc(layout, parts, fits) }

func fits(kind, part string) bool {
	name, size, isInteger := strings.Cut(kind, "int")
	bits, _ := strconv.Atoi(size)
	switch {
	case isInteger && name == "":
		n, err := strconv.ParseInt(part, 10, bits)
		return err == nil && strconv.FormatInt(n, 10) == part
	case isInteger:
		n, err := strconv.ParseUint(part, 10, bits)
		return err == nil && strconv.FormatUint(n, 10) == part
	case kind == "bool":
		return part == "0" || part == "1"
	default:
		return kind == "string" || kind == strconv.Itoa(len(part))
	}
}
