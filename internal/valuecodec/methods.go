package valuecodec

import (
	"bytes"
	"encoding"
	"encoding/gob"
	"fmt"
	"reflect"

	"github.com/fxamacker/cbor/v2"
)

// A methodPair is a way for a type to encode itself.
type methodPair struct {
	marshaler, unmarshaler reflect.Type
	plan                   plan
}

// Text is last because it loses most: a big.Float's precision, for one.
var methodPairs = []methodPair{
	pairOf(encoding.BinaryMarshaler.MarshalBinary, encoding.BinaryUnmarshaler.UnmarshalBinary),
	pairOf(gob.GobEncoder.GobEncode, gob.GobDecoder.GobDecode),
	pairOf(cbor.Marshaler.MarshalCBOR, cbor.Unmarshaler.UnmarshalCBOR),
	pairOf(encoding.TextMarshaler.MarshalText, encoding.TextUnmarshaler.UnmarshalText),
}

// pairOf drops the methods' own errors, which tend to quote the value. It keeps
// the zero value from them, since many turn it into another or panic on it.
func pairOf[M, U any](marshal func(M) ([]byte, error), unmarshal func(U, []byte) error) methodPair {
	m, u := reflect.TypeFor[M](), reflect.TypeFor[U]()
	return methodPair{m, u, nullable(plan{
		methods: m.Method(0).Name,
		encode: func(w *writer, v reflect.Value) error {
			b, err := marshal(v.Addr().Interface().(M))
			if err != nil {
				return fmt.Errorf("%s of %s failed; call it on the value to see why", m.Method(0).Name, v.Type())
			}
			return w.bytes(b)
		},
		decode: func(r *reader, v reflect.Value) error {
			b, ok := r.bytes()
			if !ok {
				return errDamaged
			}
			// The method may keep or change what it is given.
			if unmarshal(v.Addr().Interface().(U), bytes.Clone(b)) != nil {
				return fmt.Errorf("%s of %s refused the bytes; load the value again", u.Method(0).Name, v.Type())
			}
			return nil
		},
	})}
}

// byMethods returns a plan that calls t's own methods, or else the refusal that
// made them necessary.
func byMethods(t reflect.Type, refusal error) (plan, error) {
	pointer := reflect.PointerTo(t)
	var promoter string
	for _, pair := range methodPairs {
		if !pointer.Implements(pair.marshaler) || !pointer.Implements(pair.unmarshaler) {
			continue
		}
		if promoter = pair.promoter(t); promoter == "" {
			return pair.plan, nil
		}
	}
	if promoter != "" {
		return plan{}, fmt.Errorf("%w (the marshal methods of %s may be those of its embedded %s, "+
			"which store nothing else: give that field a name)", refusal, t, promoter)
	}
	return plan{}, refusal
}

// promoter names an embedded field that has either method. reflect cannot tell
// whether t overrides such a method, so the pair is not trusted.
func (p methodPair) promoter(t reflect.Type) string {
	if t.Kind() != reflect.Struct {
		return ""
	}
	for f := range t.Fields() {
		for _, embedded := range []reflect.Type{f.Type, reflect.PointerTo(f.Type)} {
			if f.Anonymous && (embedded.Implements(p.marshaler) || embedded.Implements(p.unmarshaler)) {
				return f.Name
			}
		}
	}
	return ""
}
