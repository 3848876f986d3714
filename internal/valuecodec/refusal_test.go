package valuecodec

import (
	"errors"
	"net/url"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgtype"
	"github.com/shopspring/decimal"
)

type writeOnly struct{ n int }

func (w writeOnly) MarshalBinary() ([]byte, error) { return []byte{byte(w.n)}, nil }

func TestLossyTypesAreRefusedWithPathAndCure(t *testing.T) {
	type (
		account struct{ secret string }
		user    struct{ Accounts map[string][]*account }
		dated   struct {
			time.Time
			note string
		}
		priced struct {
			*decimal.Decimal
			Done chan int
		}
		message  struct{ unknownFields []byte }
		config   struct{ log func() }
		entModel struct{ config }
		// url.URL gets by with its methods; its User alone has none.
		login struct {
			Site url.URL
			User *url.Userinfo
		}
	)
	for _, c := range []struct {
		value      any
		path, cure string
	}{
		{user{Accounts: map[string][]*account{"": {{secret: ""}}}}, "user.Accounts[][].secret is unexported", "export it"},
		{dated{note: ""}, "dated.note is unexported", "embedded Time"},
		{priced{}, "priced.Done is a chan", "embedded Decimal"},
		{writeOnly{}, "writeOnly.n is unexported", "UnmarshalBinary"},
		{&message{unknownFields: nil}, "message.unknownFields", "proto.Marshal"},
		{entModel{config{log: nil}}, "entModel.config.log", "plain struct"},
		{login{}, "login.User.username", "export it"},
		{struct{ F func() }{}, ".F is a func", "take it out"},
		{struct{ Err error }{}, ".Err is the interface error", "concrete type"},
		{struct{ M map[*int]int }{}, ".M has pointers for keys", "by value"},
	} {
		_, err := For(reflect.TypeOf(c.value))
		if err == nil || !strings.Contains(err.Error(), c.path) || !strings.Contains(err.Error(), c.cure) {
			t.Errorf("%T: got %v, want %q and %q", c.value, err, c.path, c.cure)
		}
	}
}

func TestLossyValuesAreNotEncoded(t *testing.T) {
	type row struct{ Extra any }
	cycle := &tree[int]{}
	cycle.Next = cycle
	loop := map[string]any{}
	loop["self"] = loop
	megabyte := make([]byte, 1<<20)
	var large [65][]byte
	for i := range large {
		large[i] = megabyte
	}
	// A zone that no database has: TZif data with one rule, named ABC.
	custom := must(time.LoadLocationFromTZData("Nowhere/Town", []byte(
		"TZif"+strings.Repeat("\x00", 35)+"\x01\x00\x00\x00\x04"+"\x00\x00\x00\x3c\x00\x00ABC\x00")))

	for want, pointer := range map[string]any{
		"field Extra of valuecodec.row: an interface holds a pgtype.Text": &row{[]any{pgtype.Text{}}},
		"has a cycle":   cycle,
		"levels deep":   &loop,
		"over 64 MiB":   &large,
		"zone database": new(noon.In(custom)),
		"map key":       &map[struct{ P *int }]int{{new(1)}: 1},
	} {
		got, err := must(For(reflect.TypeOf(pointer).Elem())).Append([]byte("head"), pointer)
		if err == nil || !strings.Contains(err.Error(), want) || string(got) != "head" {
			t.Errorf("%T: got %d bytes and %v, want an error with %q", pointer, len(got), err, want)
		}
	}
}

func TestTheDeepestValueThatEncodesAlsoDecodes(t *testing.T) {
	type chain struct {
		At   [1]time.Time
		Next *chain
	}
	deepest := chain{}
	for range maxDepth/2 - 1 {
		deepest = chain{Next: new(deepest)}
	}
	comeBack(t, deepest)
	if _, err := must(For(reflect.TypeFor[*chain]())).Append(nil, new(&deepest)); !errors.Is(err, errTooDeep) {
		t.Errorf("one level more: got %v", err)
	}
}

func TestWrongArgumentsAreErrors(t *testing.T) {
	if _, err := For(nil); err == nil {
		t.Error("For accepted a nil type")
	}
	codec := must(For(reflect.TypeFor[int]()))
	data := must(codec.Append(nil, new(1)))
	for _, pointer := range []any{nil, 1, (*int)(nil), new(int64)} {
		if _, err := codec.Append(nil, pointer); err == nil || codec.Decode(data, pointer) == nil {
			t.Errorf("%#v was accepted", pointer)
		}
	}
}
