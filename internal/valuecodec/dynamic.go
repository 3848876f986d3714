package valuecodec

import (
	"encoding/json"
	"fmt"
	"math/big"
	"net"
	"net/netip"
	"reflect"
	"slices"
	"time"
)

// dynamicTypes are what an interface may hold: the values that drivers and
// encoding/json produce. The indexes are part of the format.
var dynamicTypes = typesOf(
	"", int64(0), float64(0), false, []byte(nil), time.Time{}, []any(nil), map[string]any(nil),
	int(0), int8(0), int16(0), int32(0), uint(0), uint8(0), uint16(0), uint32(0), uint64(0), float32(0),
	json.Number(""), json.RawMessage(nil), time.Duration(0), [16]byte{}, (*big.Int)(nil),
	netip.Addr{}, netip.Prefix{}, net.IP(nil), net.HardwareAddr(nil),
	[]string(nil), []int(nil), []int32(nil), []int64(nil), []float32(nil), []float64(nil), []bool(nil),
	[]map[string]any(nil), map[string]string(nil), map[string]*string(nil), map[any]any(nil),
)

func typesOf(values ...any) []reflect.Type {
	types := make([]reflect.Type, len(values))
	for i, v := range values {
		types[i] = reflect.TypeOf(v)
	}
	return types
}

func (c *compiler) interfacePlan(t reflect.Type, path string) (plan, error) {
	if t.NumMethod() > 0 {
		return plan{}, fmt.Errorf("%s is the interface %s, so a reader cannot know which type to make; use a concrete type", path, t)
	}
	plans := make([]*plan, len(dynamicTypes))
	for i, held := range dynamicTypes {
		var err error
		if plans[i], err = c.compile(held, path); err != nil {
			return plan{}, err
		}
	}
	return nullable(plan{
		encode: func(w *writer, v reflect.Value) error {
			i := slices.Index(dynamicTypes, v.Elem().Type())
			if i < 0 {
				return fmt.Errorf("an interface holds a %s, which a reader could not make; declare it with that type", v.Elem().Type())
			}
			w.head(majorArray, 2)
			w.head(majorUint, uint64(i))
			held := reflect.New(dynamicTypes[i]).Elem()
			held.Set(v.Elem())
			return w.nested(plans[i], held)
		},
		decode: func(r *reader, v reflect.Value) error {
			if !r.array(2) {
				return errDamaged
			}
			i, ok := r.head(majorUint)
			if !ok || i >= uint64(len(plans)) {
				return errDamaged
			}
			held := reflect.New(dynamicTypes[i]).Elem()
			err := plans[i].decode(r, held)
			v.Set(held)
			return err
		},
	}), nil
}
