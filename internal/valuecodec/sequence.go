package valuecodec

import "reflect"

func (c *compiler) slicePlan(t reflect.Type, path string) (plan, error) {
	if t.Elem().Kind() == reflect.Uint8 {
		return nullable(plan{encode: encodeBytes, decode: decodeByteSlice}), nil
	}
	elem, err := c.compile(t.Elem(), path+"[]")
	empty, size := reflect.MakeSlice(t, 0, 0), t.Elem().Size()
	return nullable(plan{
		encode: elementsPlan(elem).encode,
		decode: func(r *reader, v reflect.Value) error {
			n, ok := r.head(majorArray)
			if !ok {
				return errDamaged
			}
			v.Set(empty)
			v.Grow(r.reserve(n, size))
			for i := range int(n) {
				v.Grow(1)
				v.SetLen(i + 1)
				if err := elem.decode(r, v.Index(i)); err != nil {
					return err
				}
			}
			// Callers share the value, so their appends must not share its array.
			v.SetCap(v.Len())
			return nil
		},
	}), err
}

func (c *compiler) arrayPlan(t reflect.Type, path string) (plan, error) {
	if t.Elem().Kind() == reflect.Uint8 {
		return plan{encode: encodeBytes, decode: decodeByteArray}, nil
	}
	elem, err := c.compile(t.Elem(), path+"[]")
	return elementsPlan(elem), err
}

// elementsPlan is the plan for a sequence that already has its length.
func elementsPlan(elem *plan) plan {
	return plan{
		encode: func(w *writer, v reflect.Value) error {
			w.head(majorArray, uint64(v.Len()))
			for i := range v.Len() {
				if err := w.nested(elem, v.Index(i)); err != nil {
					return err
				}
			}
			return nil
		},
		decode: func(r *reader, v reflect.Value) error {
			err := damagedUnless(r.array(v.Len()))
			for i := 0; err == nil && i < v.Len(); i++ {
				err = elem.decode(r, v.Index(i))
			}
			return err
		},
	}
}

func encodeBytes(w *writer, v reflect.Value) error { return w.bytes(v.Bytes()) }

func decodeByteSlice(r *reader, v reflect.Value) error {
	b, ok := r.bytes()
	own := make([]byte, len(b))
	copy(own, b)
	v.SetBytes(own)
	return damagedUnless(ok)
}

func decodeByteArray(r *reader, v reflect.Value) error {
	b, ok := r.bytes()
	copy(v.Bytes(), b)
	return damagedUnless(ok && len(b) == v.Len())
}
