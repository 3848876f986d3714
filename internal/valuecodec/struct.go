package valuecodec

import (
	"fmt"
	"reflect"
)

type field struct {
	index  int
	hidden bool
	label  string
	plan   *plan
}

func (f *field) of(parent reflect.Value) reflect.Value {
	v := parent.Field(f.index)
	if f.hidden {
		// reflect will not set an embedded field whose type is unexported,
		// though the fields that it promotes are public.
		return reflect.NewAt(v.Type(), v.Addr().UnsafePointer()).Elem()
	}
	return v
}

func (c *compiler) structPlan(t reflect.Type, path string) (plan, error) {
	var fields []field
	for i := range t.NumField() {
		f := t.Field(i)
		if f.Name == "_" || !f.IsExported() && f.Type.Size() == 0 {
			continue
		}
		if !f.IsExported() && !embedsStruct(f) {
			return plan{}, unexported(t, path+"."+f.Name)
		}
		p, err := c.compile(f.Type, path+"."+f.Name)
		if err != nil {
			return plan{}, err
		}
		fields = append(fields, field{i, !f.IsExported(), fmt.Sprintf(" at field %s of %s", f.Name, t), p})
	}
	return plan{
		encode: func(w *writer, v reflect.Value) error {
			w.head(majorArray, uint64(len(fields)))
			for _, f := range fields {
				if err := w.nested(f.plan, f.of(v)); err != nil {
					if w.failedAt == "" {
						w.failedAt = f.label
					}
					return err
				}
			}
			return nil
		},
		decode: func(r *reader, v reflect.Value) error {
			if !r.array(len(fields)) {
				return errDamaged
			}
			for i := range fields {
				if err := fields[i].plan.decode(r, fields[i].of(v)); err != nil {
					return err
				}
			}
			return nil
		},
	}, nil
}

func embedsStruct(f reflect.StructField) bool {
	t := f.Type
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return f.Anonymous && t.Kind() == reflect.Struct
}

func unexported(owner reflect.Type, path string) error {
	if f, ok := owner.FieldByName("unknownFields"); ok && f.Type == reflect.TypeFor[[]byte]() {
		return fmt.Errorf("%s is private to the protobuf message %s and would be lost; "+
			"use a codec that calls proto.Marshal, or cache a plain struct", path, owner)
	}
	return fmt.Errorf("%s is unexported and would be lost; export it, "+
		"give %s MarshalBinary and UnmarshalBinary methods, or cache a plain struct", path, owner)
}

func (c *compiler) pointerPlan(t reflect.Type, path string) (plan, error) {
	elem, err := c.compile(t.Elem(), path)
	return nullable(plan{
		// The array tells a pointer to nil from a nil pointer.
		encode: func(w *writer, v reflect.Value) error {
			w.head(majorArray, 1)
			return w.nested(elem, v.Elem())
		},
		decode: func(r *reader, v reflect.Value) error {
			if !r.array(1) {
				return errDamaged
			}
			v.Set(reflect.New(t.Elem()))
			return elem.decode(r, v.Elem())
		},
	}), err
}
