package storebench

import (
	"runtime"
	"testing"
	"time"
)

// BenchmarkDelete times Del once for each type, and then the writes until the memory is free.
func BenchmarkDelete(b *testing.B) {
	t := table{
		title:   "Deleting a collection of 1,000,000 elements",
		columns: "Type | Del | Until the collector has freed it | Slowest write meanwhile",
	}
	defer t.print()
	for _, of := range []kind{hashes, lists, sets, sortedSets} {
		b.Run(of.name, func(b *testing.B) {
			store := open(b, b.TempDir())
			uniform(of, 1, million).fill(b, store)
			runtime.GC()
			began := time.Now()
			deleted, err := store.Del(keyName(0))
			del := time.Since(began)
			if deleted != 1 {
				b.Fatalf("Del found no key: %v", err)
			}
			writes := timeWrites(b, setterOf(store), 1, runtime.GC)
			t.addf("%s | %s | %s | %s", of.name, micros(del), millis(writes.event), micros(writes.max))
		})
	}
}
