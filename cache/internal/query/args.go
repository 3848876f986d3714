package query

import (
	"database/sql/driver"
	"encoding/binary"
	"math"
	"reflect"
	"slices"
	"time"
)

const (
	// maxKeyBytes bounds a read's arguments together.
	maxKeyBytes = 64 << 10
	maxDepth    = 8
)

var (
	timeType   = reflect.TypeFor[time.Time]()
	valuerType = reflect.TypeFor[driver.Valuer]()
)

// AppendArgs adds args to a key, so that two keys are equal only if their
// arguments have the same types and values. It fails for arguments that are too
// large or too deep, or hold a map, function or channel.
func AppendArgs(key []byte, args ...any) (_ []byte, ok bool) {
	for _, arg := range args {
		switch arg := arg.(type) {
		case int:
			key = binary.AppendVarint(append(key, 'i'), int64(arg))
		case int32:
			key = binary.AppendVarint(append(key, '4'), int64(arg))
		case int64:
			key = binary.AppendVarint(append(key, '8'), arg)
		case string:
			if len(arg) > maxKeyBytes {
				return nil, false
			}
			key = appendText(append(key, 's'), arg)
		default:
			// On a buffer of its own, or the recursion would move the caller's to the heap.
			other, ok := appendTyped(nil, reflect.ValueOf(arg), maxDepth)
			if !ok {
				return nil, false
			}
			key = append(key, other...)
		}
	}
	return key, len(key) <= maxKeyBytes
}

func appendText(key []byte, text string) []byte {
	return append(binary.AppendUvarint(key, uint64(len(text))), text...)
}

func appendTyped(key []byte, v reflect.Value, depth int) ([]byte, bool) {
	if !v.IsValid() {
		return append(key, 'n'), true
	}
	// The address of a type's description is its identity within a process.
	key = binary.AppendUvarint(append(key, 't'), uint64(reflect.ValueOf(v.Type()).Pointer()))
	return appendValue(key, v, depth)
}

func appendValue(key []byte, v reflect.Value, depth int) (_ []byte, ok bool) {
	if depth--; depth < 0 || len(key) > maxKeyBytes {
		return nil, false
	}
	if v.CanInterface() && v.Type() == timeType {
		t, _ := reflect.TypeAssert[time.Time](v)
		_, offset := t.Zone()
		return binary.AppendVarint(binary.AppendVarint(binary.AppendVarint(key, t.Unix()), int64(t.Nanosecond())), int64(offset)), true
	}
	if key, ok = appendContent(key, v, depth); !ok {
		return nil, false
	}
	// What a Valuer sends may depend on more than its content.
	if kind := v.Kind(); !v.CanInterface() || !v.Type().Implements(valuerType) || kind == reflect.Interface || kind == reflect.Pointer && v.IsNil() {
		return key, true
	}
	valuer, _ := reflect.TypeAssert[driver.Valuer](v)
	sent, err := valuer.Value()
	if err != nil {
		return nil, false
	}
	return appendTyped(key, reflect.ValueOf(sent), depth)
}

func appendContent(key []byte, v reflect.Value, depth int) (_ []byte, ok bool) {
	switch kind := v.Kind(); {
	case v.CanInt():
		return binary.AppendVarint(key, v.Int()), true
	case v.CanUint():
		return binary.AppendUvarint(key, v.Uint()), true
	case v.CanFloat():
		return binary.BigEndian.AppendUint64(key, math.Float64bits(v.Float())), true
	case kind == reflect.Bool && v.Bool():
		return append(key, 1), true
	case kind == reflect.String && v.Len() <= maxKeyBytes:
		return appendText(key, v.String()), true
	case kind == reflect.Interface:
		return appendTyped(key, v.Elem(), depth)
	case kind == reflect.Bool || (kind == reflect.Pointer || kind == reflect.Slice) && v.IsNil():
		return append(key, 0), true
	case kind == reflect.Pointer:
		return appendValue(append(key, 1), v.Elem(), depth)
	case kind == reflect.Struct:
		return appendParts(key, v.NumField(), v.Field, depth)
	case kind != reflect.Slice && kind != reflect.Array || v.Len() > maxKeyBytes:
		return nil, false
	case kind == reflect.Slice && v.Type().Elem() == reflect.TypeFor[byte]():
		return append(binary.AppendUvarint(key, uint64(v.Len())+1), v.Bytes()...), true
	default:
		return appendParts(binary.AppendUvarint(key, uint64(v.Len())+1), v.Len(), v.Index, depth)
	}
}

func appendParts(key []byte, n int, part func(int) reflect.Value, depth int) (_ []byte, ok bool) {
	for i := range n {
		if key, ok = appendValue(key, part(i), depth); !ok {
			return nil, false
		}
	}
	return key, true
}

// NamesTheClock reports whether PostgreSQL might take text for a time that moves.
func NamesTheClock(text string) bool {
	return slices.ContainsFunc([]string{"now", "today", "tomorrow", "yesterday"}, func(word string) bool { return containsFold(text, word) })
}

func (p *Plan) readsTheClock(args []any) bool {
	return slices.ContainsFunc(p.ClockParams, func(param int) bool {
		if param > len(args) {
			return true
		}
		if _, ok := args[param-1].(time.Time); ok {
			return false
		}
		content, _ := AppendArgs(nil, args[param-1])
		return NamesTheClock(string(content))
	})
}
