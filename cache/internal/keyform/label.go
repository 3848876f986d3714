package keyform

import (
	"encoding/hex"
	"fmt"
	"net/url"
	"reflect"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Label returns key as one line for people: the parts that Spell gives, escaped
// and joined by colons. An array of 16 bytes is written as a UUID, any other in hexadecimal.
func Label[K comparable](key K) string {
	parts := Spell(key)
	for i, isBytes := range byteParts[K]() {
		switch {
		case !isBytes:
			parts[i] = Escape(parts[i])
		case len(parts[i]) == 16:
			id := parts[i]
			parts[i] = fmt.Sprintf("%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:])
		default:
			parts[i] = hex.EncodeToString([]byte(parts[i]))
		}
	}
	return strings.Join(parts, ":")
}

// ParseLabel undoes Label, and reports false for any text that Label does not return.
func ParseLabel[K comparable](label string) (key K, ok bool) {
	kinds := byteParts[K]()
	parts := strings.SplitN(label, ":", len(kinds))
	// What cannot be decoded fails the comparison at the end.
	for i, part := range parts {
		if kinds[i] {
			raw, _ := hex.DecodeString(strings.ReplaceAll(part, "-", ""))
			parts[i] = string(raw)
		} else {
			parts[i], _ = url.PathUnescape(part)
		}
	}
	key, ok = Parse[K](parts)
	return key, ok && Label(key) == label
}

// Escape writes colons, percent signs and all that does not print as a URL does.
func Escape(text string) string {
	var out strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if r == ':' || r == '%' || r == utf8.RuneError || !unicode.IsPrint(r) {
			for i := range size {
				fmt.Fprintf(&out, "%%%02X", text[i])
			}
		} else {
			out.WriteString(text[:size])
		}
		text = text[size:]
	}
	return out.String()
}

// byteParts tells of each part of a K whether it is an array of bytes.
func byteParts[K comparable]() (kinds []bool) {
	walk(reflect.New(reflect.TypeFor[K]()).Elem(), func(v reflect.Value) { kinds = append(kinds, v.Kind() == reflect.Array) })
	return kinds
}
