package engine

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"time"
)

const (
	defaultMaxBytes     = 256 << 20
	defaultRewriteBytes = 64 << 20
)

// Options configure a [Store]. The zero value is a store of 256 MiB in memory.
type Options struct {
	// MaxBytes limits the live heap that the store's keys, values, metadata and
	// tables take together. The garbage collector needs its usual headroom on top.
	MaxBytes int64
	// MaxEntries also limits the number of keys and entries, if it is not zero.
	MaxEntries int
	// Eviction says what a full store gives up for a write. The default is [EvictAll].
	Eviction Eviction

	// Dir, if set, is a folder for this store alone, which Open creates and locks.
	// The [Keyspace] is kept there; maps are not. A cache's client adds its
	// entries, and the invalidations that it could not send yet.
	Dir string
	// Fsync says when the log is forced to disk. The default is [FsyncEverySec].
	Fsync Fsync
	// RewriteBytes is the size at which the log is replaced by a snapshot, once it
	// is also as large as the last snapshot. The default is 64 MiB.
	RewriteBytes int64
	// SnapshotRules ask for further snapshots.
	SnapshotRules []SnapshotRule

	// Logger gets warnings, which never hold keys or values. The default is slog.Default().
	Logger *slog.Logger
}

// Eviction says what may leave a full store before its time. A write for which
// that makes no room fails with [ErrFull].
type Eviction int

// The kinds of eviction.
const (
	EvictAll    Eviction = iota // whatever is worth least
	EvictCached                 // entries of maps, such as cached rows, but no key of the Keyspace
	EvictNone                   // nothing
)

// Fsync says what a power loss may take. A crash of the process alone loses no
// write that has returned, under any of them.
type Fsync int

// The fsync policies.
const (
	FsyncEverySec Fsync = iota // about the last second
	FsyncAlways                // nothing: writes wait for the disk, and concurrent ones share the wait
	FsyncNo                    // what the operating system has not written yet
)

// A SnapshotRule asks for a snapshot once the Keyspace has had so many Changes
// since the last one, and that is at least After old.
type SnapshotRule struct {
	Changes int64
	After   time.Duration
}

func (o Options) validate() error {
	switch {
	case o.MaxBytes < 0:
		return fmt.Errorf("engine: Options.MaxBytes is %d; use a positive limit, or 0 for 256 MiB", o.MaxBytes)
	case o.MaxEntries < 0:
		return fmt.Errorf("engine: Options.MaxEntries is %d; use a positive limit, or 0 for none", o.MaxEntries)
	case o.Eviction < EvictAll || o.Eviction > EvictNone:
		return fmt.Errorf("engine: Options.Eviction is %d; use EvictAll, EvictCached or EvictNone", o.Eviction)
	case o.Fsync < FsyncEverySec || o.Fsync > FsyncNo:
		return fmt.Errorf("engine: Options.Fsync is %d; use FsyncEverySec, FsyncAlways or FsyncNo", o.Fsync)
	case o.RewriteBytes < 0:
		return fmt.Errorf("engine: Options.RewriteBytes is %d; use a positive size, or 0 for 64 MiB", o.RewriteBytes)
	case o.Dir == "" && o.Fsync == FsyncAlways:
		return fmt.Errorf("engine: Options.Fsync is FsyncAlways, but %s", withoutDir)
	case o.Dir == "" && len(o.SnapshotRules) > 0:
		return fmt.Errorf("engine: Options.SnapshotRules is set, but %s", withoutDir)
	}
	for i, rule := range o.SnapshotRules {
		if rule.Changes < 1 || rule.After < 0 {
			return fmt.Errorf("engine: Options.SnapshotRules[%d] has Changes %d and After %v; use at least 1 and 0", i, rule.Changes, rule.After)
		}
	}
	return nil
}

func (o Options) withDefaults() Options {
	o.MaxBytes = cmp.Or(o.MaxBytes, defaultMaxBytes)
	o.RewriteBytes = cmp.Or(o.RewriteBytes, defaultRewriteBytes)
	o.SnapshotRules = slices.Clone(o.SnapshotRules)
	o.Logger = cmp.Or(o.Logger, slog.Default())
	return o
}

const withoutDir = "nothing is saved without Options.Dir"
