package fleetrig

import (
	"runtime"
	"runtime/metrics"
	"time"

	"github.com/freshet-cache/freshet/cache"
)

// Status is a service's state when it last reported.
type Status struct {
	cache.ClientStats
	// At is when it was taken, on the clock of the reads.
	At time.Duration
	// Failures counts the Gets that returned an error.
	Failures   int
	Goroutines int
	// HeapBytes is what the last garbage collection left.
	HeapBytes uint64
}

// Hits returns those of all the service's caches.
func (s Status) Hits() (hits uint64) {
	for _, stats := range s.Caches {
		hits += stats.Hits
	}
	return hits
}

// TakeStatus describes this process and its client, in a form that gob can send.
func TakeStatus(client *cache.Client, failures int) Status {
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(heap)
	status := Status{At: Now(), Failures: failures, Goroutines: runtime.NumGoroutine(), HeapBytes: heap[0].Value.Uint64()}
	status.ClientStats = client.Stats()
	// Gob does not know the errors' types.
	status.SaveError = nil
	for name, stats := range status.Caches {
		stats.LastBackgroundError = nil
		status.Caches[name] = stats
	}
	return status
}
