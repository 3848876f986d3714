package valuecodec

import (
	"encoding/binary"
	"reflect"
)

func scalarPlan(kind reflect.Kind) (plan, bool) {
	switch kind {
	case reflect.Bool:
		return plan{encode: encodeBool, decode: decodeBool}, true
	case reflect.Int, reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64:
		return plan{encode: encodeInt, decode: decodeInt}, true
	case reflect.Uint, reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64, reflect.Uintptr:
		return plan{encode: encodeUint, decode: decodeUint}, true
	case reflect.Float32:
		return floatPlan[uint32](itemFloat32, binary.BigEndian.AppendUint32), true
	case reflect.Float64:
		return floatPlan[uint64](itemFloat64, binary.BigEndian.AppendUint64), true
	case reflect.Complex64:
		return complexPlan[float32](), true
	case reflect.Complex128:
		return complexPlan[float64](), true
	case reflect.String:
		return plan{encode: encodeString, decode: decodeString}, true
	default:
		return plan{}, false
	}
}

func encodeBool(w *writer, v reflect.Value) error {
	if v.Bool() {
		w.item(itemTrue)
	} else {
		w.item(itemFalse)
	}
	return nil
}

func decodeBool(r *reader, v reflect.Value) error {
	first, _ := r.next()
	v.SetBool(first == itemTrue)
	return damagedUnless(first == itemTrue || first == itemFalse)
}

func encodeInt(w *writer, v reflect.Value) error {
	w.int(v.Int())
	return nil
}

func decodeInt(r *reader, v reflect.Value) error {
	n, ok := r.int()
	v.SetInt(n)
	return damagedUnless(ok && !v.OverflowInt(n))
}

func encodeUint(w *writer, v reflect.Value) error {
	w.head(majorUint, v.Uint())
	return nil
}

func decodeUint(r *reader, v reflect.Value) error {
	n, ok := r.head(majorUint)
	v.SetUint(n)
	return damagedUnless(ok && !v.OverflowUint(n))
}

func encodeString(w *writer, v reflect.Value) error { return w.string(v.String()) }

func decodeString(r *reader, v reflect.Value) error {
	b, ok := r.bytes()
	v.SetString(string(b))
	return damagedUnless(ok)
}

// floatPlan copies bits, since reflect's detour through float64 alters some NaNs.
func floatPlan[Bits uint32 | uint64](item byte, appendBits func([]byte, Bits) []byte) plan {
	return plan{
		encode: func(w *writer, v reflect.Value) error {
			w.buf = appendBits(append(w.buf, item), *view[Bits](v))
			return nil
		},
		decode: func(r *reader, v reflect.Value) error {
			first, bits := r.next()
			*view[Bits](v) = Bits(bits)
			return damagedUnless(first == item)
		},
	}
}

func complexPlan[F float32 | float64]() plan {
	part, _ := scalarPlan(reflect.TypeFor[F]().Kind())
	pair := elementsPlan(&part)
	return plan{
		encode: func(w *writer, v reflect.Value) error { return pair.encode(w, reflect.ValueOf(view[[2]F](v)).Elem()) },
		decode: func(r *reader, v reflect.Value) error { return pair.decode(r, reflect.ValueOf(view[[2]F](v)).Elem()) },
	}
}
