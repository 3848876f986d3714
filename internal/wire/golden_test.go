package wire

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/canon"
	"github.com/freshet-cache/freshet/internal/fleet"
)

// These are bytes of version 1, which streams hold and other programs read. They must stay readable.
const (
	goldenChanges = `{"version":1,"term":1797842400000000,"catalog":"00ff00ff00ff00ff","changes":[` +
		`{"op":"all","cause":"resync"},` +
		`{"op":"table","schema":"public","table":"users","cause":"truncate"},` +
		`{"op":"insert","new":{"id":"1","name":"Zoë \"Z\"\n"}},` +
		`{"op":"update","row":{"id":"2"}},` +
		`{"op":"update","old":{"id":"1"},"new":{"id":"1","name":null},"cause":"missing-value"},` +
		`{"op":"delete","old":{"id":"1","name":{"hex":"ff00"}}}` +
		`],"position":"somewhere"}`
	goldenInvalidations = `{"version":1,"origin":"ORIGIN","invalidations":[{},{"table":"users","where":{}},` +
		`{"table":"t","where":{"a":null,"b":-42,"c":1.5,"d":1,"e":"42","f":{"hex":"ff"},"g":{"bytes":"6869"},"h":{"id":"01020304"},` +
		`"i":{"uuid":"ab000000-0000-0000-0000-000000000000"},"j":{"time":"2026-01-02T03:04:05.5+01:00"},"k":{}}},` +
		`{"cache":"pages","key":[]},{"cache":"pages","key":["7",{"hex":"ff"}]}]}`
	goldenCatalog = `{"version":1,"table_case":"lowered","column_case":"ignored","tables":[{"schema":"public","name":"users","unqualified":true,` +
		`"columns":[{"name":"id","kind":"number","watched":true},{"name":"bio"}]}]}`
	goldenCatalogID = "866fac8bcd50004e"
)

func expectBytes(t *testing.T, got []byte, want string) {
	t.Helper()
	if string(got) != want {
		t.Errorf("wrote\n%s\nwant\n%s", got, want)
	}
}

func TestVersion1Changes(t *testing.T) {
	users, id := binlog.TableName{Schema: "public", Name: "users"}, binlog.Field{Column: "id", Text: "1"}
	want := Message{Term: 1797842400000000, Catalog: "00ff00ff00ff00ff", Position: "somewhere", Changes: []binlog.Change{
		{Op: binlog.OpAll, Cause: binlog.CauseResync},
		{Op: binlog.OpTable, Table: users, Cause: binlog.CauseTruncate},
		{Op: binlog.OpInsert, Table: users, New: binlog.Row{id, {Column: "name", Text: "Zoë \"Z\"\n"}}},
		{Op: binlog.OpUpdate, Table: users, Old: binlog.Row{{Column: "id", Text: "2"}}, New: binlog.Row{{Column: "id", Text: "2"}}},
		{Op: binlog.OpUpdate, Table: users, Old: binlog.Row{id}, New: binlog.Row{id, {Column: "name", Null: true}}, Cause: binlog.CauseMissingValue},
		{Op: binlog.OpDelete, Table: users, Old: binlog.Row{id, {Column: "name", Text: "\xff\x00"}}},
	}}
	data, _ := AppendChanges(nil, want, "", roomy)
	expectBytes(t, data, goldenChanges)
	if got := decode(t, new(Decoder), []byte(goldenChanges), roomy); !reflect.DeepEqual(got, want) {
		t.Errorf("read %+v", got)
	}
}

func TestVersion1Invalidations(t *testing.T) {
	every := fleet.Invalidation{Table: "t"}
	for i, value := range []any{
		nil, -42, 1.5, true, "42", "\xff", []byte("hi"), coded{1, 2, 3, 4}, [16]byte{0xab},
		time.Date(2026, 1, 2, 3, 4, 5, 5e8, time.FixedZone("", 3600)), struct{}{},
	} {
		every.Columns, every.Args = append(every.Columns, string(rune('a'+i))), append(every.Args, canon.ArgOf(value))
	}
	want := []fleet.Invalidation{{}, {Table: "users"}, every, {Cache: "pages"}, {Cache: "pages", Key: []string{"7", "\xff"}}}
	data, _ := AppendInvalidations(nil, Message{Origin: "ORIGIN", Invalidations: want}, roomy)
	expectBytes(t, data, goldenInvalidations)
	if got := decode(t, new(Decoder), []byte(goldenInvalidations), roomy); !slices.EqualFunc(got.Invalidations, want, sameInvalidation) {
		t.Errorf("read %+v", got)
	}
}

func TestVersion1Catalog(t *testing.T) {
	want := &binlog.Catalog{TableCase: binlog.CaseLowered, ColumnCase: binlog.CaseIgnored, Tables: []binlog.Table{{
		Name: binlog.TableName{Schema: "public", Name: "users"}, Unqualified: true,
		Columns: []binlog.Column{{Name: "id", Kind: binlog.KindNumber, Watched: true}, {Name: "bio"}},
	}}}
	expectBytes(t, EncodeCatalog(want), goldenCatalog)
	expectBytes(t, []byte(CatalogID([]byte(goldenCatalog))), goldenCatalogID)
	if got, err := DecodeCatalog([]byte(goldenCatalog)); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("read %+v, %v", got, err)
	}
}

func TestVersion1Barrier(t *testing.T) {
	for golden, want := range map[string]BarrierRequest{
		`{"version":1}`: {Version: 1},
		`{"version":1,"patience_ms":500,"shared":true}`: {Version: 1, PatienceMillis: 500, Shared: true},
	} {
		expectBytes(t, want.Encode(), golden)
		if got := DecodeBarrierRequest([]byte(golden)); got != want {
			t.Errorf("read %+v from %s", got, golden)
		}
	}
	for golden, want := range map[string]BarrierAnswer{
		`{"version":1,"term":7,"sequence":9,"shared":true}`: {Version: 1, Term: 7, Sequence: 9, Shared: true},
		`{"version":1,"error":"why"}`:                       {Version: 1, Error: "why"},
	} {
		expectBytes(t, want.Encode(), golden)
		if got, err := DecodeBarrierAnswer([]byte(golden)); err != nil || got != want {
			t.Errorf("read %+v, %v from %s", got, err, golden)
		}
	}
}
