package alike_test

import (
	"database/sql"
	"math"
	"math/big"
	"net/netip"
	"sync"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/freshet-cache/freshet/cache/internal/alike"
)

type (
	day    time.Time
	hidden struct {
		at   time.Time
		tags map[string][]int
		more any
	}
	ring struct {
		n    int
		next *ring
	}
	lazy struct {
		Name  string
		once  sync.Once
		upper string
	}
	oldMessage struct {
		Name          string
		XXX_sizecache int32 //nolint:revive // as gogo/protobuf generates it
	}
)

func ringOf(n int) *ring {
	r := &ring{}
	r.next = &ring{n: n, next: r}
	return r
}

func TestOnlyDifferencesInTheDataCount(t *testing.T) {
	now := time.Now()
	moved, later := now.Round(0).In(time.FixedZone("", 3600)), now.Add(time.Nanosecond)
	used := &lazy{Name: "a"}
	used.once.Do(func() { used.upper = "A" })
	sent := wrapperspb.String("a")
	if _, err := proto.Marshal(sent); err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct{ value, same, other any }{
		"integer":         {1, 1, 2},
		"type":            {1, 1, int64(1)},
		"nil":             {nil, nil, 0},
		"NaN":             {math.NaN(), math.NaN(), 0.0},
		"time":            {now, moved, later},
		"named time":      {day(now), day(moved), day(later)},
		"nullable time":   {sql.NullTime{Time: now, Valid: true}, sql.NullTime{Time: moved, Valid: true}, sql.NullTime{Time: now}},
		"unexported time": {hidden{at: now}, hidden{at: moved}, hidden{at: later}},
		"time in a field": {hidden{more: now}, hidden{more: moved}, hidden{more: later}},
		"time as a key":   {map[time.Time]int{now: 1}, map[time.Time]int{moved: 1}, map[time.Time]int{moved: 2}},
		"empty slice":     {[]int(nil), []int{}, []int{0}},
		"order":           {[]int{1, 2}, []int{1, 2}, []int{2, 1}},
		"array":           {[2]byte{1, 2}, [2]byte{1, 2}, [2]byte{1, 3}},
		"map value":       {hidden{tags: map[string][]int{"a": {1}}}, hidden{tags: map[string][]int{"a": {1}}}, hidden{tags: map[string][]int{"a": {2}}}},
		"map key":         {map[string]int{"a": 1}, map[string]int{"a": 1}, map[string]int{"b": 1}},
		"nil pointer":     {new(0), new(0), (*int)(nil)},
		"big number":      {new(big.Int), new(big.Int).Sub(big.NewInt(7), big.NewInt(7)), big.NewInt(1)},
		"address":         {netip.MustParseAddr("::1"), netip.MustParseAddr("::1"), netip.MustParseAddr("::2")},
		"cycle":           {ringOf(1), ringOf(1), ringOf(2)},
		"function":        {[]func(){t.Fail}, []func(){t.FailNow}, []func(){}},
		"lazy field":      {used, &lazy{Name: "a"}, &lazy{Name: "b"}},
		"old message":     {&oldMessage{"a", 3}, &oldMessage{"a", 0}, &oldMessage{"b", 3}},
		"protocol buffer": {sent, wrapperspb.String("a"), wrapperspb.String("b")},
	} {
		if !alike.Values(c.value, c.same) || !alike.Values(c.same, c.value) {
			t.Errorf("%s: the same data counts as different", name)
		}
		if alike.Values(c.value, c.other) || alike.Values(c.other, c.value) {
			t.Errorf("%s: different data counts as the same", name)
		}
	}
}
