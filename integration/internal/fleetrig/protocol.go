package fleetrig

import (
	"time"

	"github.com/freshet-cache/freshet/cache"
)

// An instant is a reading of now.
type instant = time.Duration

// ServiceOptions describe one service. They pass to its process as JSON.
type ServiceOptions struct {
	// SyncEvery is the pause between its calls of Sync. With zero only audits call
	// it, so that the service lives on its background barriers.
	SyncEvery time.Duration
	// Variant names one of those given to Main, which gets Argument.
	Variant, Argument string
}

// A description is all that a service's process is told.
type description struct {
	ServiceOptions
	Driver, DSN, NATS       string
	MaxStaleness, ReadEvery time.Duration
}

// A report is what a service sends, as gob on its standard output. Each line on
// its standard input asks for an audit.
type report struct {
	Reads  []read
	Status Status
	Audit  *Audit
}

// A read is the outcome of one Get.
type read struct {
	Cache  string
	Series int64
	// Version is the last of the series under which the answer was right.
	Version int64
	// Began is from before the Get. Synced is when the last Sync that had
	// returned by then was called.
	Began, Synced instant
}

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

// An Audit counts the cold keys by whether the service still held them. It leaves
// out any whose load may be due to a feed that had just fallen behind.
type Audit struct{ Kept, Loaded int }
