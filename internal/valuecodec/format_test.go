package valuecodec

import (
	"encoding/hex"
	"fmt"
	"math/big"
	"reflect"
	"testing"
	"time"

	"github.com/fxamacker/cbor/v2"
)

type record struct {
	ID    int64
	Name  string `json:"name"`
	Raw   []byte
	Flags [2]bool
	Score float32
	Wave  complex128
	Times []time.Time
	Total *big.Int
	Tags  map[string]int
	Extra any
	Next  *record
}

var sample = record{
	ID: -300, Name: "é", Raw: []byte{1}, Flags: [2]bool{true}, Score: 1.5, Wave: 2i,
	Times: []time.Time{noon, noon.Local(), noon.In(time.FixedZone("X", 60)), noon.In(must(time.LoadLocation("Europe/Paris")))},
	Total: big.NewInt(5), Tags: map[string]int{"\xff": 70000}, Extra: uint64(1 << 40),
}

// If this fails, bytes that older programs wrote have changed their meaning:
// raise formatVersion.
func TestFormatVersion1IsUnchanged(t *testing.T) {
	const golden = "828b39012b62c3a9410182f5f4fa3fc0000082fb0000000000000000fb400000000000000084831a66829a401a075bcd1500" +
		"831a66829a401a075bcd1501851a66829a401a075bcd15026158183c851a66829a401a075bcd15036c4575726f70652f5061" +
		"726973191c2081420205a141ff1a0001117082101b0000010000000000f6448b06edba"
	codec := must(For(reflect.TypeFor[record]()))
	data := must(codec.Append(nil, &sample))
	for _, c := range []struct{ name, got, want string }{
		{"bytes", hex.EncodeToString(data), golden},
		{"value", must(cbor.Diagnose(unseal(data))), `[-300, "\u00e9", h'01', [true, false], 1.5, [0.0, 2.0], ` +
			`[[1719835200, 123456789, 0], [1719835200, 123456789, 1], [1719835200, 123456789, 2, "X", 60], ` +
			`[1719835200, 123456789, 3, "Europe/Paris", 7200]], [h'0205'], {h'ff': 70000}, [16, 1099511627776], null]`},
		{"codec's fingerprint", codec.Fingerprint(), "v1-5c6e319877c0986c82a4fe80"},
		{"type's fingerprint", Fingerprint(reflect.TypeFor[record]()), "v1-fa7ea3756b37a8dfc116ef2d"},
		{"dynamic types", digest(fmt.Sprint(dynamicTypes)), "v1-d7f9dcf4ec5852ea5a44ec82"},
	} {
		if c.got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, c.got, c.want)
		}
	}
	var got record
	if err := codec.Decode(must(hex.DecodeString(golden)), &got); err != nil || !reflect.DeepEqual(got, sample) {
		t.Errorf("got %+v and error %v", got, err)
	}
}

func TestFingerprintChangesWithTheShape(t *testing.T) {
	type cents int
	type loop []loop
	seen := map[string]any{}
	for _, v := range []any{
		nil, struct{}{}, struct{ A int }{}, struct{ B int }{}, struct{ a int }{}, struct{ a string }{},
		struct{ A, B int }{}, struct{ B, A int }{}, struct{ A int64 }{}, struct{ A cents }{}, struct{ A *int }{},
		struct {
			A int `json:"a"`
		}{},
		struct{ Base }{}, struct{ Base Base }{}, []int{}, [1]int{}, [2]int{}, map[int]string{}, map[string]int{},
		tree[int]{}, tree[string]{}, loop{}, time.Time{}, big.Int{}, func() {}, func(int) {}, make(chan int), new(error),
		func() any { type row struct{ In []struct{ A int } }; return row{} }(),
		func() any { type row struct{ In []struct{ A uint } }; return row{} }(),
	} {
		fingerprint := Fingerprint(reflect.TypeOf(v))
		if earlier, ok := seen[fingerprint]; ok {
			t.Errorf("%T and %T share a fingerprint", earlier, v)
		}
		seen[fingerprint] = v
	}
}

func TestFingerprintIsTheSameForTheSameDeclaration(t *testing.T) {
	first := func() reflect.Type { type row struct{ Next *row }; return reflect.TypeFor[row]() }()
	second := func() reflect.Type { type row struct{ Next *row }; return reflect.TypeFor[row]() }()
	if Fingerprint(first) != Fingerprint(second) {
		t.Error("the fingerprints differ")
	}
}

func TestDecodingAllocatesAboutAsMuchAsTheLibrary(t *testing.T) {
	type user struct {
		ID          int64
		Name, Email string
		Roles       []string
		Created     time.Time
	}
	u := user{42, "Alice", "alice@example.com", []string{"admin", "staff"}, noon}
	codec := must(For(reflect.TypeFor[user]()))
	allocations := func(decode func([]byte, any) error, data []byte) float64 {
		return testing.AllocsPerRun(100, func() {
			u = user{}
			must(0, decode(data, &u))
		})
	}
	ours, theirs := must(codec.Append(nil, &u)), must(cbor.Marshal(&u))
	if got, want := allocations(codec.Decode, ours), allocations(cbor.Unmarshal, theirs); got > want+2 {
		t.Errorf("got %v allocations, and the library %v", got, want)
	}
}
