package storebench

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

const quietTurn = 500 * time.Millisecond

// A subject is a store of a million strings, with a log, and a way to reach it.
type subject struct {
	name     string
	set      setter
	snapshot func() // returns when it is on disk
}

// BenchmarkSnapshot shows what a snapshot costs a writer, and the heap.
func BenchmarkSnapshot(b *testing.B) {
	latency := table{
		title:   "One writer, without and during a snapshot of 1,000,000 keys",
		columns: "Store | Snapshot | p50 | p99 | Max | Writes a second",
	}
	heap := table{
		title:   "The live heap during a snapshot of 1,000,000 keys, with one writer",
		columns: "Before | Peak | Ratio | Allocated by a snapshot alone",
	}
	defer heap.print()
	defer latency.print()
	d := uniform(texts, million, 1)
	b.Run("Protocol", func(b *testing.B) {
		compareWrites(b, &latency,
			remoteSubject(b, "Redis", servers.NewRedis(b, withLog...).Addr(), d),
			remoteSubject(b, "Freshet, protocol", startFreshet(b, b.TempDir()), d))
	})
	b.Run("GoAPI", func(b *testing.B) {
		store := open(b, b.TempDir())
		d.fill(b, store)
		s := subject{name: "Freshet, Go API", set: setterOf(store), snapshot: func() { must(b, store.Snapshot(b.Context())) }}
		compareWrites(b, &latency, s)
		before, peak := liveHeap(), median(takeTurns(func() float64 { return peakHeap(b, s.set, store) })[0])
		heap.addf("%.1f MB | %.1f MB | %.2f× | %.1f MB", before/1e6, peak/1e6, peak/before, allocatedBy(s.snapshot)/1e6)
	})
}

func setterOf(store *engine.Store) setter {
	return func(key, value string) error { return store.Set(key, value, 0) }
}

func remoteSubject(b *testing.B, name, addr string, d dataset) subject {
	d.send(b, addr)
	client := connect(addr)
	b.Cleanup(func() { _ = client.Close() })
	return subject{
		name: name,
		set:  func(key, value string) error { return client.Set(b.Context(), key, value, 0).Err() },
		snapshot: func() {
			must(b, client.BgSave(b.Context()).Err())
			awaitInfo(b, client, "persistence", "rdb_bgsave_in_progress", "0")
			if status := info(b, client, "persistence", "rdb_last_bgsave_status"); status != "ok" {
				b.Fatalf("the snapshot of %s ended with the status %q", name, status)
			}
		},
	}
}

func compareWrites(b *testing.B, t *table, subjects ...subject) {
	var turns []func() spread
	for _, s := range subjects {
		for _, event := range []func(){func() { time.Sleep(quietTurn) }, s.snapshot} {
			turns = append(turns, func() spread {
				runtime.GC()
				return timeWrites(b, s.set, million, event)
			})
		}
	}
	for i, all := range takeTurns(turns...) {
		s, snapshot := medianSpread(all), "none"
		if i%2 == 1 {
			snapshot = millis(s.event)
		}
		t.addf("%s | %s | %s | %s | %s | %s", subjects[i/2].name, snapshot, micros(s.p50), micros(s.p99), millis(s.max), commas(s.perSecond))
	}
}

// peakHeap collects without a break, as only a collection tells what is live. It
// errs upwards: all that is allocated during one counts as live.
func peakHeap(b *testing.B, set setter, store *engine.Store) (peak float64) {
	writeDuring(b, set, million, func() {
		ended := make(chan error, 1)
		go func() { ended <- store.Snapshot(b.Context()) }()
		for len(ended) == 0 {
			runtime.GC()
			peak = max(peak, readMetric("/gc/heap/live:bytes"))
		}
		must(b, <-ended)
	}, func(time.Duration) {})
	return peak
}

func allocatedBy(work func()) float64 {
	const allocated = "/gc/heap/allocs:bytes"
	before := readMetric(allocated)
	work()
	return readMetric(allocated) - before
}

func readMetric(name string) float64 {
	sample := []metrics.Sample{{Name: name}}
	metrics.Read(sample)
	return float64(sample[0].Value.Uint64())
}
