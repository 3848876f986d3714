package fleetrig

import "time"

// An instant is a reading of Now.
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

// An Audit counts the cold keys by whether the service still held them. It leaves
// out any whose load may be due to a feed that had just fallen behind.
type Audit struct{ Kept, Loaded int }
