package soak

import (
	"time"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
)

// serviceVariable holds a role, and makes the test binary that service.
const serviceVariable = "SOAK_SERVICE"

// An instant is a reading of fleetrig.Now.
type instant = time.Duration

// A role is all that a service's process is told.
type role struct {
	Name    string
	Seed    uint64
	Terrain terrain
	// Driver and DSN are those of the loaders.
	Driver, DSN string
	// The feed is the relay's if NATS is set, and otherwise the database's own.
	NATS, FeedDSN, Slot string
	Redis, Dir          string
	MaxEntries          int
	// Middleware is "pgxcache", "sqlcache" or empty.
	Middleware string
	// Without SyncEvery the service lives on its background barriers.
	SyncEvery, AuditEvery, ReadEvery time.Duration
	// LoseEvery plants a bug: the feed loses one change in so many.
	LoseEvery int
}

// A read is one call of Get or GetMany, or one query.
type read struct {
	Cache string
	// Synced is when the last Sync that had returned before Began was called.
	Synced, Began, Ended instant
	// AfterSync marks the reads that follow that Sync at once.
	AfterSync bool
	// Hit is set if the answer is sure to have come from the service's own memory.
	Hit  bool
	Seen []sighting
}

// A report is what a service sends. Each line on its standard input asks for a sweep.
type report struct {
	Reads  []read
	Status fleetrig.Status
	// Sweeps counts those that have finished, and Swept the keys that any has read.
	Sweeps, Swept int
}
