package table

import (
	"flag"
	"fmt"
	"maps"
	"math"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"unsafe"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func newTable[K comparable]() *Table[K, int64] {
	t := new(Table[K, int64])
	t.Init()
	return t
}

// put stores an item whose value is the time at which it is due.
func put[K comparable](t *Table[K, int64], key K, due int64) *Item[K, int64] {
	return t.Put(t.Hash(key), &Item[K, int64]{Key: key, Value: due}, due)
}

func remove[K comparable](t *Table[K, int64], key K) *Item[K, int64] {
	return t.Delete(t.Hash(key), key)
}

func walk(step func(cursor uint64) uint64) {
	for cursor := step(0); cursor != 0; {
		cursor = step(cursor)
	}
}

func TestSegmentFillsItsAllocation(t *testing.T) {
	if unsafe.Sizeof(uintptr(0)) != 8 {
		t.Skip("the layout is tuned for 64-bit machines")
	}
	var s segment[int, int]
	if size, offset := unsafe.Sizeof(s)+8, unsafe.Offsetof(s.groups)+8; size != segmentBytes || offset%64 != 0 {
		t.Fatalf("with its header a segment has %d bytes and its groups start at %d", size, offset)
	}
}

func TestTableBehavesLikeAMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		table, model := newTable[int](), map[int]int64{}
		run := func(t *rapid.T) (from, to int) {
			from = rapid.IntRange(0, 3000).Draw(t, "from")
			return from, from + rapid.IntRange(1, 1500).Draw(t, "count")
		}
		t.Repeat(map[string]func(*rapid.T){
			"put": func(t *rapid.T) {
				due := rapid.Int64Range(0, 9).Draw(t, "due")
				for key, to := run(t); key < to; key++ {
					if _, held := model[key]; (put(table, key, due) != nil) != held {
						t.Fatalf("Put(%d): replaced an item is not %v", key, held)
					}
					model[key] = due
				}
			},
			"delete": func(t *rapid.T) {
				for key, to := run(t); key < to; key++ {
					if _, held := model[key]; (remove(table, key) != nil) != held {
						t.Fatalf("Delete(%d): found an item is not %v", key, held)
					}
					delete(model, key)
				}
			},
			"sweep": func(t *rapid.T) {
				now := rapid.Int64Range(0, 9).Draw(t, "now")
				dueAt := func(item *Item[int, int64]) int64 { return item.Value }
				walk(func(cursor uint64) uint64 {
					return table.Sweep(cursor, now, dueAt, func(uint64, *Item[int, int64]) {}).Next
				})
				maps.DeleteFunc(model, func(_ int, due int64) bool { return due <= now })
			},
			"": func(t *rapid.T) {
				scanned := map[int]int64{}
				walk(func(cursor uint64) uint64 {
					return table.Scan(cursor, func(item *Item[int, int64]) { scanned[item.Key] = table.Find(item.Key).Value })
				})
				if table.Len() != len(model) || !maps.Equal(scanned, model) {
					t.Fatalf("the table has %d items and shows %d; the model has %d", table.Len(), len(scanned), len(model))
				}
			},
		})
	})
}

func TestTableGivesItsMemoryBack(t *testing.T) {
	const keys = 100_000
	table := newTable[int]()
	for key := range keys {
		put(table, key, 0)
	}
	if perKey := table.Bytes() / keys; perKey < 9 || perKey > 24 {
		t.Errorf("the full table takes %d bytes a key", perKey)
	}
	for key := range keys {
		remove(table, key)
	}
	if table.Bytes() != 0 {
		t.Errorf("the emptied table takes %d bytes more than a new one", table.Bytes())
	}
}

func TestReservedTableNeedsNoSplitAndStillShrinks(t *testing.T) {
	const n = 4000
	table := newTable[int]()
	table.Reserve(n)
	reserved := table.Bytes()
	for key := range n {
		put(table, key, 0)
	}
	if table.Reserve(10 * n); table.Bytes() != reserved || reserved > 2*n*segmentBytes/splitAt {
		t.Errorf("it reserved %d bytes, and takes %d", reserved, table.Bytes())
	}
	for key := range n {
		if remove(table, key) == nil {
			t.Fatalf("key %d is missing", key)
		}
	}
	if table.Bytes() != 0 {
		t.Errorf("%d bytes are left", table.Bytes())
	}
}

func TestScanMeetsLastingKeysOnceAcrossResizes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const lasting = 300
		table, others := newTable[int](), 0
		resize := func() {
			want := rapid.SampledFrom([]int{0, 0, 400, 3000}).Draw(t, "others")
			for ; others < want; others++ {
				put(table, lasting+others, 0)
			}
			for ; others > want; others-- {
				remove(table, lasting+others-1)
			}
		}
		for key := range lasting {
			put(table, key, 0)
		}
		met := map[int]int{}
		walk(func(cursor uint64) uint64 {
			resize()
			return table.Scan(cursor, func(item *Item[int, int64]) { met[item.Key]++ })
		})
		for key := range lasting {
			if met[key] != 1 {
				t.Fatalf("key %d was met %d times", key, met[key])
			}
		}
	})
}

func TestReadersFindLastingKeysWhileTheTableResizes(t *testing.T) {
	const lasting, passing = 100, 5000
	table := newTable[int]()
	for key := range lasting {
		put(table, key, 0)
	}
	var done atomic.Bool
	var readers sync.WaitGroup
	for range 2 {
		readers.Go(func() {
			for key := 0; !done.Load(); key = (key + 1) % lasting {
				if table.Find(key) == nil {
					t.Errorf("key %d was not found", key)
					return
				}
			}
		})
	}
	for range 10 {
		for key := range passing {
			put(table, key, 0)
		}
		for key := lasting; key < passing; key++ {
			remove(table, key)
		}
	}
	done.Store(true)
	readers.Wait()
}

func TestSweepSkipsSegmentsWithNothingDue(t *testing.T) {
	table := newTable[string]()
	put(table, "soon", 5)
	put(table, "never", math.MaxInt64)
	swept := table.Sweep(0, 4, func(*Item[string, int64]) int64 {
		t.Error("an item was looked at")
		return 0
	}, nil)
	if swept != (Swept{Due: 5}) {
		t.Fatalf("got %+v", swept)
	}
}

func TestKeysWithAPatternSpreadEvenly(t *testing.T) {
	for _, shift := range []int{0, 12, 32, 44} {
		table := newTable[int64]()
		for i := range int64(50_000) {
			put(table, i<<shift, 0)
		}
		if depth := table.dir.Load().depth; depth > 9 {
			t.Errorf("multiples of 2^%d made the directory %d deep", shift, depth)
		}
	}
}

func TestEveryByteAndTheLengthOfAStringChangeItsHash(t *testing.T) {
	table, texts := newTable[string](), make(map[uint64]string)
	for length := range 40 {
		for changed := range length + 1 {
			text := make([]byte, length+1)
			text[changed] = 1
			key := string(text[:length])
			if other, taken := texts[table.Hash(key)]; taken {
				t.Fatalf("%q and %q have one hash", key, other)
			}
			texts[table.Hash(key)] = key
		}
	}
}

func TestNumberedNamesSpreadEvenly(t *testing.T) {
	for _, format := range []string{"%d", "user:%010d", "%d:the end"} {
		table := newTable[string]()
		for i := range 50_000 {
			put(table, fmt.Sprintf(format, i), 0)
		}
		if depth := table.dir.Load().depth; depth > 9 {
			t.Errorf("%q made the directory %d deep", format, depth)
		}
	}
}

func TestSameTextSeesEveryByte(t *testing.T) {
	for length := range 20 {
		text := strings.Repeat("a", length)
		if SameText(text, strings.Clone(text)) != (8 <= length && length <= 16) || SameText(text, text+"a") {
			t.Errorf("wrong for a length of %d", length)
		}
		for at := range length {
			if SameText(text, text[:at]+"b"+text[at+1:]) {
				t.Errorf("byte %d of %d is overlooked", at, length)
			}
		}
	}
}
