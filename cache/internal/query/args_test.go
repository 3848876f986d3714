package query_test

import (
	"database/sql"
	"database/sql/driver"
	"math"
	"math/big"
	"strings"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

type (
	userID  int64
	orderID int64
	// A counter sends another value each time.
	counter struct{}
	chain   struct{ next *chain }
)

var counted int64

func (counter) Value() (driver.Value, error) { counted++; return counted, nil }

func distinctArgs() [][]any {
	noon := time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)
	return [][]any{
		{}, {nil}, {nil, nil}, {1}, {int32(1)}, {int64(1)}, {uint8(1)}, {1.0}, {float32(1)}, {"1"}, {[]byte("1")}, {true}, {false},
		{userID(1)}, {orderID(1)}, {new(1)}, {new(2)}, {(*int)(nil)}, {(*string)(nil)}, {0.0}, {math.Copysign(0, -1)},
		{""}, {"", ""}, {"a", "b"}, {"ab", ""}, {"ab"}, {[]byte(nil)}, {[]byte{}}, {[]int(nil)}, {[]int{}}, {[]int{1, 2}}, {[]int{1}, 2},
		{[]string{"a", "b"}}, {[]string{"ab", ""}}, {[]any{1}}, {[]any{"1"}}, {[]any{nil}}, {[16]byte{1}}, {[16]byte{2}},
		{noon}, {noon.Add(1)}, {noon.In(time.FixedZone("", 3600))}, {&noon}, {big.NewInt(1)}, {big.NewInt(-1)},
		{sql.NullInt64{}}, {sql.NullInt64{Valid: true}}, {sql.NullTime{Time: noon, Valid: true}}, {(*sql.NullInt64)(nil)},
	}
}

func TestKeysAreEqualExactlyForEqualTypesAndValues(t *testing.T) {
	seen := map[string]int{}
	for round := range 2 {
		for i, args := range distinctArgs() {
			key, ok := query.AppendArgs(nil, args...)
			if first, known := seen[string(key)]; !ok || known != (round == 1) || known && first != i {
				t.Errorf("in round %d %#v gave %t, and the key of case %d: %t", round, args, ok, first, known)
			}
			seen[string(key)] = i
		}
	}
	first, _ := query.AppendArgs(nil, counter{})
	if second, _ := query.AppendArgs(nil, counter{}); string(first) == string(second) {
		t.Error("what a Valuer sends is not in the key")
	}
}

func TestArgumentsWithoutAnEndOrAFormHaveNoKey(t *testing.T) {
	loop := new(chain)
	loop.next = loop
	half := strings.Repeat("x", 40<<10)
	for i, args := range [][]any{{loop}, {map[string]int{}}, {func() {}}, {half, half}, {[]string{half, half, half}}, {make([]struct{}, 1<<30)}} {
		if _, ok := query.AppendArgs(nil, args...); ok {
			t.Errorf("case %d has a key", i)
		}
	}
}
