// Package latency counts how long loads take, in fixed buckets.
package latency

import (
	"slices"
	"sync"
	"time"
)

// Bounds are the longest times of the buckets. One more has no bound.
var Bounds = [...]time.Duration{
	100 * time.Microsecond, 250 * time.Microsecond, 500 * time.Microsecond,
	time.Millisecond, 2500 * time.Microsecond, 5 * time.Millisecond,
	10 * time.Millisecond, 25 * time.Millisecond, 50 * time.Millisecond,
	100 * time.Millisecond, 250 * time.Millisecond, 500 * time.Millisecond,
	time.Second, 2500 * time.Millisecond, 5 * time.Second, 10 * time.Second,
}

// Counts are a histogram at one moment.
type Counts struct {
	Buckets [len(Bounds) + 1]uint64
	Sum     time.Duration
}

// A Histogram is safe for concurrent use. Its zero value is empty.
type Histogram struct {
	mu     sync.Mutex
	counts Counts
}

// Add counts one load.
func (h *Histogram) Add(took time.Duration) {
	bucket, _ := slices.BinarySearch(Bounds[:], took)
	h.mu.Lock()
	defer h.mu.Unlock()
	h.counts.Buckets[bucket]++
	h.counts.Sum += took
}

// Counts returns what has been added.
func (h *Histogram) Counts() Counts {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.counts
}
