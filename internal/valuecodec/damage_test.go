package valuecodec

import (
	"bytes"
	"encoding/binary"
	"errors"
	"reflect"
	"runtime"
	"slices"
	"testing"
	"time"
)

// seal adds a valid checksum, so that damage reaches the checks behind it.
func seal(c *Codec, value []byte) []byte {
	data := slices.Concat([]byte{majorArray | 2}, value, []byte{majorBytes | checksumLen})
	return binary.BigEndian.AppendUint32(data, c.checksum(data))
}

func unseal(data []byte) []byte { return data[1 : len(data)-checksumLen-1] }

func TestDamagedBytesLeaveTheTargetAlone(t *testing.T) {
	codec := must(For(reflect.TypeFor[record]()))
	data := must(codec.Append(nil, &sample))
	damaged := [][]byte{append(bytes.Clone(data), 0)}
	for i := range data {
		flipped := bytes.Clone(data)
		flipped[i] ^= 1 << (i % 8)
		damaged = append(damaged, data[:i], flipped)
	}
	value := bytes.Clone(unseal(data))
	for i := range value {
		damaged = append(damaged, seal(codec, value[:i]))
	}
	value[len(value)-1] = itemTrue // well-formed, but the last field is a pointer
	for _, bad := range append(damaged, seal(codec, value)) {
		got := record{Name: "before"}
		if err := codec.Decode(bad, &got); !errors.Is(err, errDamaged) || !reflect.DeepEqual(got, record{Name: "before"}) {
			t.Fatalf("%x: got %+v and error %v", bad, got, err)
		}
	}
}

func TestAnotherTypesBytesAreRefused(t *testing.T) {
	data := must(must(For(reflect.TypeFor[struct{ A, B int }]())).Append(nil, &struct{ A, B int }{1, 2}))
	if must(For(reflect.TypeFor[struct{ B, A int }]())).Decode(data, new(struct{ B, A int })) == nil {
		t.Error("swapped fields were decoded")
	}
}

func TestDecodeReplacesTheWholeTarget(t *testing.T) {
	codec := must(For(reflect.TypeFor[record]()))
	got := sample
	data := must(codec.Append([]byte("head"), &record{}))
	if err := codec.Decode(data[len("head"):], &got); err != nil || !reflect.DeepEqual(got, record{}) {
		t.Errorf("got %+v and error %v", got, err)
	}
}

func TestImpossibleValuesAreRefusedCheaply(t *testing.T) {
	nulls := string(bytes.Repeat([]byte{itemNull}, 1000))
	for name, c := range map[string]struct {
		pointer any
		value   string
	}{
		"length without items": {new([]int), "\x9a\x03\xff\xff\xff"},
		"huge elements":        {new([][1 << 20]byte), "\x99\x03\xe8" + nulls},
		"huge entries":         {new(map[int][1 << 20]byte), "\xb9\x01\xf4" + nulls},
		"overflow":             {new(int8), "\x18\x80"},
		"negative unsigned":    {new(uint), "\x20"},
		"short array":          {new([2]byte), "\x41a"},
		"repeated key":         {new(map[int]int), "\xa2\x01\x01\x01\x02"},
		"unknown dynamic type": {new(any), "\x82\x18\xff\x00"},
		"unknown zone":         {new(time.Time), "\x85\x00\x00\x03\x63A/B\x00"},
		"other zone rules":     {new(time.Time), "\x85\x00\x00\x03\x6cEurope/Paris\x01"},
	} {
		codec := must(For(reflect.TypeOf(c.pointer).Elem()))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		err := codec.Decode(seal(codec, []byte(c.value)), c.pointer)
		runtime.ReadMemStats(&after)
		if spent := after.TotalAlloc - before.TotalAlloc; err == nil || spent > 8<<20 {
			t.Errorf("%s: got error %v after allocating %d bytes", name, err, spent)
		}
	}
}

func FuzzDecode(f *testing.F) {
	codec := must(For(reflect.TypeFor[record]()))
	for _, seed := range []record{{}, sample, {Next: &sample, Extra: map[any]any{noon: []any{1.5}, "k": nil}}} {
		f.Add(unseal(must(codec.Append(nil, &seed))))
	}
	f.Fuzz(func(t *testing.T, value []byte) {
		// This bypasses Decode's recovery, so that a panic is seen.
		var got record
		if codec.decode(seal(codec, value), reflect.ValueOf(&got).Elem()) != nil {
			return
		}
		if again, err := codec.Append(nil, &got); err == nil {
			if err := codec.Decode(again, &got); err != nil {
				t.Errorf("a decoded value does not survive: %v", err)
			}
		}
	})
}
