package valuecodec

import (
	"database/sql"
	"encoding/json"
	"math"
	"math/big"
	"net"
	"net/netip"
	"net/url"
	"reflect"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/shopspring/decimal"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// copyOf sends v through its codec, and overwrites the bytes to expose aliasing.
func copyOf[T any](v T) T {
	return copyValue(reflect.ValueOf(&v).Elem()).Interface().(T)
}

func copyValue(v reflect.Value) reflect.Value {
	codec := must(For(v.Type()))
	in, out := reflect.New(v.Type()), reflect.New(v.Type())
	in.Elem().Set(v)
	data := must(codec.Append(nil, in.Interface()))
	if err := codec.Decode(data, out.Interface()); err != nil {
		panic(err)
	}
	clear(data)
	return out.Elem()
}

// comeBack checks each value, and the zero value of its type.
func comeBack(t *testing.T, values ...any) {
	t.Helper()
	for i, value := range values {
		for _, v := range []reflect.Value{reflect.ValueOf(value), reflect.Zero(reflect.TypeOf(value))} {
			if got := copyValue(v).Interface(); !reflect.DeepEqual(got, v.Interface()) {
				t.Errorf("value %d came back as\n%#.300v, want\n%#.300v", i, got, v)
			}
		}
	}
}

var noon = time.Date(2024, 7, 1, 12, 0, 0, 123456789, time.UTC)

func TestTimesKeepTheirInstantAndZone(t *testing.T) {
	type stamp time.Time
	paris := must(time.LoadLocation("Europe/Paris"))
	comeBack(t, noon, noon.Local(), noon.In(paris), time.Time{}.Local(), time.Time{}.In(paris),
		noon.In(must(time.LoadLocation("Etc/GMT+5"))), noon.In(time.FixedZone("", 3600)),
		noon.In(time.FixedZone("CET", -61)), noon.In(time.FixedZone("UTC", 0)),
		noon.AddDate(-7000, 0, 0), noon.AddDate(290000, 0, 0), time.Unix(math.MaxInt64, 0),
		stamp(noon), time.Duration(math.MinInt64), time.March)
	if now := time.Now(); !reflect.DeepEqual(copyOf(now), now.Round(0)) {
		t.Error("the present lost more than its monotonic reading")
	}
}

func TestNumbersKeepTheirScaleAndPrecision(t *testing.T) {
	price := decimal.RequireFromString("-1.500")
	comeBack(t, price, decimal.New(0, -2), decimal.NewNullDecimal(price), decimal.NullDecimal{Decimal: price},
		new(big.Int).Lsh(big.NewInt(-1), 200), *big.NewInt(7), new(big.Int), big.NewRat(-2, 6),
		new(big.Float).SetPrec(100).SetMode(big.ToZero).SetRat(big.NewRat(1, 3)), new(big.Float).SetInf(true),
		int64(math.MinInt64), uint64(math.MaxUint64), int8(-128), float32(0.1), complex(1, -2), complex64(3i))
}

func TestFloatsKeepTheirBits(t *testing.T) {
	for _, bits := range []uint64{1 << 63, 0x7ff0000000000001, 0xfff8000000000abc, 0x7ff0000000000000, 1} {
		if got := math.Float64bits(copyOf(math.Float64frombits(bits))); got != bits {
			t.Errorf("float64 %x came back as %x", bits, got)
		}
	}
	for _, bits := range []uint32{1 << 31, 0x7f800001, 0xffc00abc} {
		if got := math.Float32bits(copyOf(math.Float32frombits(bits))); got != bits {
			t.Errorf("float32 %x came back as %x", bits, got)
		}
	}
	if !math.Signbit(copyOf(celsius{math.Copysign(0, -1)}).degrees) {
		t.Error("a private -0 was taken for the zero value")
	}
}

func TestIdentifiersAndAddressesComeBack(t *testing.T) {
	_, network, _ := net.ParseCIDR("10.0.0.0/8")
	comeBack(t, uuid.UUID{1, 15: 2}, uuid.NullUUID{UUID: uuid.UUID{3}, Valid: true},
		netip.MustParseAddr("fe80::1%eth0"), netip.MustParseAddr("::ffff:1.2.3.4"), netip.MustParsePrefix("10.1.2.3/8"),
		netip.MustParseAddrPort("1.2.3.4:5"), net.IP{1, 2, 3, 4}, net.IPv4(1, 2, 3, 4), network, net.HardwareAddr{1, 2},
		must(url.Parse("https://u:p@example.com/a%2Fb?q#f")), json.RawMessage(` {"a": 1`), json.RawMessage{})
}

func TestDriverTypesComeBack(t *testing.T) {
	type deletedAt sql.NullTime // as GORM declares it
	comeBack(t, sql.NullBool{Valid: true}, sql.NullByte{Byte: 1}, sql.NullFloat64{Float64: 1.5, Valid: true},
		sql.NullInt16{Int16: -1}, sql.NullInt32{Int32: 2}, sql.NullInt64{Int64: 3}, sql.NullString{Valid: true},
		sql.NullTime{Time: noon, Valid: true}, sql.Null[[]byte]{V: []byte{}, Valid: true}, deletedAt{Time: noon, Valid: true},
		pgtype.Numeric{Int: big.NewInt(150), Exp: -2, Valid: true}, pgtype.Numeric{NaN: true, Valid: true},
		pgtype.Numeric{InfinityModifier: pgtype.NegativeInfinity, Valid: true},
		pgtype.Timestamptz{Time: noon.Local(), Valid: true}, pgtype.Timestamp{Time: noon}, pgtype.Time{Microseconds: 1},
		pgtype.Date{InfinityModifier: pgtype.Infinity, Valid: true}, pgtype.Interval{Microseconds: 1, Days: -2, Months: 3},
		pgtype.UUID{Bytes: [16]byte{9}, Valid: true}, pgtype.Text{String: "a", Valid: true},
		pgtype.Array[pgtype.Int4]{Elements: []pgtype.Int4{{}}, Dims: []pgtype.ArrayDimension{{Length: 1, LowerBound: -3}}},
		pgtype.FlatArray[*string]{nil, new("")}, pgtype.Hstore{"a": nil, "b": new("")}, pgtype.Bits{Bytes: []byte{128}, Len: 1},
		pgtype.Multirange[pgtype.Range[pgtype.Date]]{{Lower: pgtype.Date{Time: noon}, UpperType: pgtype.Unbounded}},
		pgtype.Polygon{P: []pgtype.Vec2{{X: 1, Y: 2}}}, pgtype.TID{BlockNumber: 1})
}

func TestNilAndEmptyStayApart(t *testing.T) {
	comeBack(t, []int{}, []byte{}, [][]string{nil, {}}, map[string]int{}, map[int][]int{1: nil, 2: {}},
		new(0), new((*int)(nil)), new(new("")), new([]int(nil)), new(any), [0]int{}, []struct{}{{}, {}})
}

type (
	Base  struct{ ID, Version int }
	Other struct{ ID string }
	audit struct{ By string }
	extra struct{ Note string }

	tree[T any] struct {
		Value    T
		Children []tree[T]
		Next     *tree[T]
	}
)

func TestEveryFieldSurvives(t *testing.T) {
	type embedding struct {
		Base
		*Other
		audit
		*extra
		Version string
	}
	type tagged struct {
		Hidden int   `json:"-" cbor:"-"`
		Empty  []int `json:",omitempty"`
		A      int   `json:"B"`
		B      int
		_      [0]func()
	}
	type dated struct {
		time.Time
		Label string
	}
	type priced struct {
		decimal.Decimal
		Currency string
	}
	comeBack(t, embedding{Base{1, 2}, &Other{"x"}, audit{"me"}, &extra{"n"}, "v"},
		tagged{Hidden: 1, Empty: []int{}, A: 2, B: 3}, dated{noon, "l"}, priced{decimal.New(10, -1), "EUR"},
		tree[string]{"\xff\x00", []tree[string]{{Value: "é"}}, &tree[string]{}},
		map[Base][2]bool{{1, 2}: {true}}, map[time.Time]int{noon: 1}, map[netip.Addr]int{netip.IPv6Loopback(): 1})
}

func TestInterfacesKeepTheirTypes(t *testing.T) {
	var document any
	if err := json.Unmarshal([]byte(`{"a": [1, null, {}, [], "s", true]}`), &document); err != nil {
		t.Fatal(err)
	}
	row := []any{nil, document, int64(1), 1, uint64(1), float32(1), "\xff", []byte{}, noon, map[any]any{1: 2, "1": 3}}
	for _, held := range dynamicTypes {
		row = append(row, reflect.Zero(held).Interface())
	}
	comeBack(t, row)
}

func TestLongCollectionsComeBack(t *testing.T) {
	set := map[int]bool{}
	for i := range 140_000 {
		set[i] = true
	}
	comeBack(t, make([]int, 200_000), set)

	// This outgrows what the decoder allocates up front.
	if got := copyOf(make([]url.URL, 1000)); len(got) != 1000 || cap(got) != 1000 {
		t.Errorf("got length %d and capacity %d, want 1000", len(got), cap(got))
	}
}
