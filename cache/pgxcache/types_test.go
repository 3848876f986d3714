package pgxcache

import (
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
)

func TestThisPgxHasTheFieldsThatAreRead(t *testing.T) {
	if !knowsPgx {
		t.Fatal("pgx has changed its unexported fields, so nothing would be cached")
	}
}

type wrappingCodec[State any] struct {
	pgtype.TextCodec
	state State
}

func TestCodecIsCopiedOnlyIfItThenSharesNoMemory(t *testing.T) {
	const oid = 100_000
	locked := &pgtype.Type{Name: "locked", OID: oid + 1, Codec: &wrappingCodec[sync.Mutex]{}}
	loop := &wrappingCodec[pgtype.Codec]{}
	loop.state = loop
	for name, test := range map[string]struct {
		codec pgtype.Codec
		want  bool
	}{
		"enum":          {&pgtype.EnumCodec{}, true},
		"location":      {&pgtype.TimestamptzCodec{ScanLocation: time.UTC}, true},
		"function":      {&wrappingCodec[func()]{state: func() {}}, true},
		"buffer":        {&wrappingCodec[[]byte]{state: []byte("x")}, true},
		"inner codec":   {wrappingCodec[pgtype.Codec]{state: &pgtype.EnumCodec{}}, true},
		"lock":          {locked.Codec, false},
		"counter":       {&wrappingCodec[atomic.Int64]{}, false},
		"map":           {&wrappingCodec[map[int]int]{}, false},
		"pointer":       {wrappingCodec[*int]{state: new(int)}, false},
		"array of lock": {&pgtype.ArrayCodec{ElementType: locked}, false},
		"loop":          {loop, false},
	} {
		m := pgtype.NewMap()
		m.RegisterType(&pgtype.Type{Name: "custom", OID: oid, Codec: test.codec})
		types := typesOf(m)
		for _, column := range []uint32{oid, pgtype.RecordOID} {
			if got := types.canDecode([]pgconn.FieldDescription{{DataTypeOID: column}}); got != test.want {
				t.Errorf("%s: canDecode(%d) = %v", name, column, got)
			}
		}
		if !types.canDecode([]pgconn.FieldDescription{{DataTypeOID: pgtype.Int4OID}}) {
			t.Errorf("%s: a column of another type cannot be decoded", name)
		}
	}
}

func TestCopyKeepsDefaultTypesAndLeavesTheOriginalAlone(t *testing.T) {
	type mood string
	original := &wrappingCodec[[]byte]{state: []byte("a")}
	m := pgtype.NewMap()
	m.RegisterType(&pgtype.Type{Name: "mood", OID: 100_000, Codec: original})
	m.RegisterDefaultPgType(new(mood), "mood")

	twin := typesOf(m).newMap()
	found, ok := twin.TypeForValue(new(mood))
	if !ok || signatureOf(twin) != signatureOf(m) || signatureOf(m) == signatureOf(pgtype.NewMap()) {
		t.Fatal("the copy has other registrations")
	}
	if found.Codec.(*wrappingCodec[[]byte]).state[0] = 'b'; original.state[0] != 'a' {
		t.Error("the copy shares its buffer")
	}
}
