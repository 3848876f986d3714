package list

import (
	"runtime"
	"strconv"
	"testing"
)

func item(i int) string { return "item:" + strconv.Itoa(1e7 + i)[1:] }

func filled(n int, element func(int) string) *List {
	l := New()
	for i := range n {
		l.PushBack(element(i))
	}
	return l
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestBytesIsTheLiveHeapAndAboutThatOfRedisOrLess(t *testing.T) {
	const redisKey = 72
	for _, c := range []struct {
		name            string
		element         func(int) string
		lists, elements int
		redis           int64 // used_memory per list in Redis 7.0, key included
	}{
		{"16 strings", item, 1000, 16, 424},
		{"16 integers", strconv.Itoa, 2000, 16, 216},
		{"100 strings", item, 200, 100, 1704},
		{"50,000 strings", item, 1, 50_000, 14_110_144 / 20},
	} {
		lists := make([]*List, c.lists)
		before := liveHeap()
		for i := range lists {
			lists[i] = filled(c.elements, c.element)
		}
		live, bytes := (liveHeap()-before)/int64(c.lists), lists[0].Bytes()
		runtime.KeepAlive(lists)
		if bytes < live*95/100 || bytes > live*105/100 || bytes > (c.redis-redisKey)*105/100 {
			t.Errorf("%s: Bytes = %d, live heap %d, Redis %d", c.name, bytes, live, c.redis-redisKey)
		}
	}
}

func TestDroppedChunksAreFreed(t *testing.T) {
	before, big := liveHeap(), string(make([]byte, 8000))
	l := filled(400, func(int) string { return big })
	l.DropFront(50)
	l.DropBack(50)
	if live := liveHeap() - before; live > l.Bytes()*105/100 {
		t.Errorf("Bytes = %d, live heap %d", l.Bytes(), live)
	}
	runtime.KeepAlive(l)
}

func BenchmarkQueue(b *testing.B) {
	for _, n := range []int{16, 100_000} {
		b.Run(strconv.Itoa(n), func(b *testing.B) {
			l := filled(n, item)
			for b.Loop() {
				l.PushBack(l.PopFront())
			}
		})
	}
}
