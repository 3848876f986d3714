package valuecodec

import (
	"fmt"
	"math"
	"reflect"
	"strings"
)

// A plan encodes and decodes one type. Both functions take an addressable
// value, and decode takes a zero one.
type plan struct {
	encode  func(*writer, reflect.Value) error
	decode  func(*reader, reflect.Value) error
	methods string // which of the type's own methods it calls, if any
}

// A compiler makes the plans for a type and for all that it holds.
type compiler struct {
	plans map[reflect.Type]*plan
	order []reflect.Type // the keys of plans, oldest first
}

// compile returns the plan for t, which is found at path. Inside a recursive
// type the plan is still empty, so its functions must be read only when run.
func (c *compiler) compile(t reflect.Type, path string) (*plan, error) {
	if p, ok := c.plans[t]; ok {
		return p, nil
	}
	p := new(plan)
	c.plans[t] = p
	c.order = append(c.order, t)
	mark := len(c.order)

	var err error
	if *p, err = c.byKind(t, path); err == nil {
		return p, nil
	}
	// The attempt left plans unfinished, and others that refer to them.
	for _, abandoned := range c.order[mark:] {
		delete(c.plans, abandoned)
	}
	c.order = c.order[:mark]
	*p, err = byMethods(t, err)
	return p, err
}

func (c *compiler) byKind(t reflect.Type, path string) (plan, error) {
	if p, ok := scalarPlan(t.Kind()); ok {
		return p, nil
	}
	switch t.Kind() {
	case reflect.Struct:
		if t.ConvertibleTo(timeType) {
			return plan{encode: encodeTime, decode: decodeTime}, nil
		}
		return c.structPlan(t, path)
	case reflect.Pointer:
		return c.pointerPlan(t, path)
	case reflect.Slice:
		return c.slicePlan(t, path)
	case reflect.Array:
		return c.arrayPlan(t, path)
	case reflect.Map:
		return c.mapPlan(t, path)
	case reflect.Interface:
		return c.interfacePlan(t, path)
	default:
		return plan{}, fmt.Errorf("%s is a %s, which means nothing in another process; take it out of the cached type", path, t.Kind())
	}
}

// methodsUsed goes into the fingerprint: a type that gains a better pair of
// methods changes its bytes without changing its shape.
func (c *compiler) methodsUsed() string {
	var used strings.Builder
	for _, t := range c.order {
		if methods := c.plans[t].methods; methods != "" {
			fmt.Fprintf(&used, " %s:%s", t, methods)
		}
	}
	return used.String()
}

// nested encodes v one level further down.
func (w *writer) nested(p *plan, v reflect.Value) error {
	if w.depth == maxDepth {
		return errTooDeep
	}
	if len(w.buf) > w.limit {
		return errTooLarge
	}
	w.depth++
	err := p.encode(w, v)
	w.depth--
	return err
}

// nullable stores the zero value as null, and leaves the others to p.
func nullable(p plan) plan {
	return plan{
		methods: p.methods,
		encode: func(w *writer, v reflect.Value) error {
			if v.IsZero() && !holdsNegativeZero(v) {
				w.item(itemNull)
				return nil
			}
			return p.encode(w, v)
		},
		decode: func(r *reader, v reflect.Value) error {
			if r.null() {
				return nil
			}
			return p.decode(r, v)
		},
	}
}

// holdsNegativeZero finds the one thing that IsZero overlooks in a zero value.
func holdsNegativeZero(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.Float32, reflect.Float64:
		return math.Signbit(v.Float())
	case reflect.Complex64, reflect.Complex128:
		return math.Signbit(real(v.Complex())) || math.Signbit(imag(v.Complex()))
	case reflect.Array:
		for i := range v.Len() {
			if holdsNegativeZero(v.Index(i)) {
				return true
			}
		}
	case reflect.Struct:
		for i := range v.NumField() {
			if holdsNegativeZero(v.Field(i)) {
				return true
			}
		}
	}
	return false
}

// view returns the memory of v as a T, which must have the same layout.
func view[T any](v reflect.Value) *T { return (*T)(v.Addr().UnsafePointer()) }
