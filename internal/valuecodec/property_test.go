package valuecodec

import (
	"fmt"
	"math/big"
	"reflect"
	"sync"
	"testing"
	"time"

	"github.com/shopspring/decimal"
	"pgregory.net/rapid"
)

// A kind is a type together with a source of its values.
type kind struct {
	t    reflect.Type
	draw func(*rapid.T) reflect.Value
}

func leaf[T any](g *rapid.Generator[T]) kind {
	return kind{reflect.TypeFor[T](), func(t *rapid.T) reflect.Value {
		return reflect.ValueOf(new(g.Draw(t, "leaf"))).Elem()
	}}
}

var leaves = []kind{
	leaf(rapid.Bool()), leaf(rapid.Int64()), leaf(rapid.Int16()), leaf(rapid.Byte()), leaf(rapid.Uint64()),
	leaf(rapid.Float32()), leaf(rapid.Float64()), leaf(rapid.String()),
	leaf(rapid.Map(rapid.SliceOf(rapid.Byte()), func(b []byte) string { return string(b) })),
	leaf(rapid.OneOf(rapid.Int64().AsAny(), rapid.Uint8().AsAny(), rapid.String().AsAny())),
	leaf(rapid.Custom(func(t *rapid.T) time.Time {
		fixed := time.FixedZone(rapid.String().Draw(t, "name"), rapid.IntRange(-1e5, 1e5).Draw(t, "offset"))
		zone := rapid.SampledFrom([]*time.Location{time.UTC, time.Local, fixed, must(time.LoadLocation("Asia/Tehran"))})
		return time.Unix(rapid.Int64().Draw(t, "s"), rapid.Int64Range(0, 1e9-1).Draw(t, "ns")).In(zone.Draw(t, "zone"))
	})),
	leaf(rapid.Custom(func(t *rapid.T) decimal.Decimal {
		return decimal.NewFromBigInt(big.NewInt(rapid.Int64().Draw(t, "digits")), rapid.Int32().Draw(t, "scale"))
	})),
}

func drawKind(t *rapid.T, depth int) kind {
	if depth == 0 {
		return rapid.SampledFrom(leaves).Draw(t, "leaf type")
	}
	a, b := drawKind(t, depth-1), drawKind(t, rapid.IntRange(0, depth-1).Draw(t, "depth"))
	shape := rapid.SampledFrom([]reflect.Type{
		reflect.PointerTo(a.t), reflect.SliceOf(a.t), reflect.ArrayOf(2, a.t), reflect.MapOf(reflect.TypeFor[string](), a.t),
		reflect.StructOf([]reflect.StructField{{Name: "A", Type: a.t}, {Name: "B", Type: b.t}}),
	}).Draw(t, "type")
	return kind{shape, func(t *rapid.T) reflect.Value {
		v := reflect.New(shape).Elem()
		n := rapid.IntRange(-1, 3).Draw(t, "length")
		switch {
		case n < 0:
		case shape.Kind() == reflect.Pointer:
			v.Set(a.draw(t).Addr())
		case shape.Kind() == reflect.Struct:
			v.Field(0).Set(a.draw(t))
			v.Field(1).Set(b.draw(t))
		case shape.Kind() == reflect.Map:
			v.Set(reflect.MakeMap(shape))
			for i := range n {
				v.SetMapIndex(reflect.ValueOf(fmt.Sprint(i)), a.draw(t))
			}
		default:
			if shape.Kind() == reflect.Slice {
				v.Set(reflect.MakeSlice(shape, n, n))
			}
			for i := range v.Len() {
				v.Index(i).Set(a.draw(t))
			}
		}
		return v
	}}
}

func TestAnyValueOfAnyShapeComesBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v := drawKind(t, rapid.IntRange(0, 4).Draw(t, "depth")).draw(t)
		if got := copyValue(v).Interface(); !reflect.DeepEqual(got, v.Interface()) {
			t.Fatalf("got %#v, want %#v", got, v)
		}
	})
}

func TestOneCodecServesManyGoroutines(t *testing.T) {
	codec := must(For(reflect.TypeFor[record]()))
	var group sync.WaitGroup
	for i := range 8 {
		group.Go(func() {
			want, got := record{ID: int64(i), Tags: map[string]int{fmt.Sprint(i): i}, Next: &sample}, record{}
			for range 50 {
				if err := codec.Decode(must(codec.Append(nil, &want)), &got); err != nil || !reflect.DeepEqual(got, want) {
					t.Errorf("got %+v and error %v", got, err)
				}
			}
		})
	}
	group.Wait()
}
