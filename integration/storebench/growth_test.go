package storebench

import (
	"cmp"
	"math"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/engine"
)

const (
	growthTurn       = 40 * time.Millisecond
	callsPerReading  = 100 // of the clock
	picksPerSpecimen = 200_000
)

// An operation leaves the size of what it works on as it was.
type operation struct {
	name string
	call func(s *engine.Store, p pick) error
}

// A pick is one element, by its index and by its name: a string's key, or else a member.
type pick struct {
	index int
	name  string
}

var (
	only  = keyName(0) // holds the collection
	value = text(0)
)

var operations = []struct {
	name string
	of   kind
	all  []operation
}{
	{"String", integers, []operation{
		{"Get", func(s *engine.Store, p pick) error { return errorOfLookup(s.Get(p.name)) }},
		{"IncrBy", func(s *engine.Store, p pick) error { return errorOf(s.IncrBy(p.name, 1)) }},
		{"Set", func(s *engine.Store, p pick) error { return s.Set(p.name, value, 0) }},
		{"Set with a TTL", func(s *engine.Store, p pick) error { return s.Set(p.name, value, time.Hour) }},
		{"Del and Set", func(s *engine.Store, p pick) error { return cmp.Or(errorOf(s.Del(p.name)), s.Set(p.name, value, 0)) }},
	}},
	{"Hash", hashes, []operation{
		{"HGet", func(s *engine.Store, p pick) error { return errorOfLookup(s.HGet(only, p.name)) }},
		{"HSet", func(s *engine.Store, p pick) error { return errorOf(s.HSet(only, p.name, value)) }},
		{"HDel and HSet", func(s *engine.Store, p pick) error {
			return cmp.Or(errorOf(s.HDel(only, p.name)), errorOf(s.HSet(only, p.name, value)))
		}},
	}},
	{"List", lists, []operation{
		{"RPush and LPop", func(s *engine.Store, _ pick) error {
			return cmp.Or(errorOf(s.RPush(only, value)), errorOfLookup(s.LPop(only)))
		}},
		{"LIndex", func(s *engine.Store, p pick) error { return errorOfLookup(s.LIndex(only, p.index)) }},
		{"LSet", func(s *engine.Store, p pick) error { return s.LSet(only, p.index, value) }},
		{"LRange of 10", func(s *engine.Store, p pick) error { return errorOf(s.LRange(only, p.index, p.index+9)) }},
	}},
	{"Set", sets, []operation{
		{"SIsMember", func(s *engine.Store, p pick) error { return errorOf(s.SIsMember(only, p.name)) }},
		{"SRem and SAdd", func(s *engine.Store, p pick) error {
			return cmp.Or(errorOf(s.SRem(only, p.name)), errorOf(s.SAdd(only, p.name)))
		}},
	}},
	{"Sorted set", sortedSets, []operation{
		{"ZScore", func(s *engine.Store, p pick) error { return errorOfLookup(s.ZScore(only, p.name)) }},
		{"ZRank", func(s *engine.Store, p pick) error { return errorOfLookup(s.ZRank(only, p.name)) }},
		{"ZRange of 10", func(s *engine.Store, p pick) error { return errorOf(s.ZRange(only, p.index, p.index+9)) }},
		{"ZRangeByScore of 10", func(s *engine.Store, p pick) error {
			return errorOf(s.ZRangeByScore(only, engine.ScoreRange{Min: float64(score(p.index)), Max: math.Inf(1), Limit: 10}))
		}},
		{"ZIncrBy", func(s *engine.Store, p pick) error { return errorOf(s.ZIncrBy(only, p.name, 1_000)) }},
		{"ZRem and ZAdd", func(s *engine.Store, p pick) error {
			return cmp.Or(errorOf(s.ZRem(only, p.name)), errorOf(s.ZAdd(only, engine.Scored{Member: p.name, Score: float64(score(p.index))})))
		}},
	}},
	{"HyperLogLog", hyperLogLogs, []operation{
		{"PFAdd", func(s *engine.Store, p pick) error { return errorOf(s.PFAdd(only, p.name)) }},
		{"PFCount", func(s *engine.Store, _ pick) error { return errorOf(s.PFCount(only)) }},
	}},
	{"Bitmap, of so many bytes", bitmaps, []operation{
		{"GetBit", func(s *engine.Store, p pick) error { return errorOf(s.GetBit(only, 8*int64(p.index))) }},
		{"SetBit", func(s *engine.Store, p pick) error { return errorOf(s.SetBit(only, 8*int64(p.index)+1, true)) }},
		{"BitCount", func(s *engine.Store, _ pick) error { return errorOf(s.BitCount(only, 0, -1)) }},
	}},
}

// BenchmarkGrowth times the Go API of a store without a log, on random elements.
func BenchmarkGrowth(b *testing.B) {
	t := table{
		title:   "Costs at ten times the size",
		columns: "Type | Operation | 100,000 elements | 1,000,000 elements | Ratio",
	}
	defer t.print()
	for _, family := range operations {
		b.Run(family.name, func(b *testing.B) {
			small, large := newSpecimen(b, family.of, million/10), newSpecimen(b, family.of, million)
			for _, op := range family.all {
				runtime.GC()
				costs := takeTurns(func() float64 { return small.nanoseconds(b, op) }, func() float64 { return large.nanoseconds(b, op) })
				before, after := median(costs[0]), median(costs[1])
				t.addf("%s | %s | %s ns | %s ns | %.1f×", family.name, op.name, commas(int(before)), commas(int(after)), after/before)
			}
		})
	}
}

// A specimen is a store of so many strings, or of one collection of that size.
type specimen struct {
	store *engine.Store
	picks []pick
	calls int // so that no turn begins with the picks that the last has left in the processor's cache
}

func newSpecimen(b *testing.B, of kind, size int) *specimen {
	d, name := uniform(of, 1, size), member
	if of.isString() {
		d, name = uniform(of, size, 1), keyName
	}
	s := &specimen{store: open(b, ""), picks: make([]pick, picksPerSpecimen)}
	d.fill(b, s.store)
	random := rand.New(rand.NewPCG(1, 1))
	for i := range s.picks {
		index := random.IntN(size)
		s.picks[i] = pick{index: index, name: name(index)}
	}
	return s
}

func (s *specimen) nanoseconds(b *testing.B, op operation) float64 {
	began, first := time.Now(), s.calls
	for time.Since(began) < growthTurn {
		for range callsPerReading {
			must(b, op.call(s.store, s.picks[s.calls%picksPerSpecimen]))
			s.calls++
		}
	}
	return float64(time.Since(began)) / float64(s.calls-first)
}
