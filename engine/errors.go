package engine

import (
	"errors"

	"github.com/freshet-cache/freshet/internal/journal"
)

// The errors to look for with [errors.Is].
var (
	// ErrClosed is returned by a store that has been closed. Its maps just miss on reads.
	ErrClosed = errors.New("engine: store is closed")
	// ErrTooLarge is returned for a write that no amount of eviction makes room
	// for. A map's entry may take a quarter of Options.MaxBytes, the keys of one
	// write three quarters, either of them 4 GiB, a string 512 MiB and a key's name 1 MiB. One write
	// may not have more keys than Options.MaxEntries.
	ErrTooLarge = errors.New("engine: too large to keep")
	// ErrFull is returned for a write that needs room which Options.Eviction forbids to make.
	ErrFull = errors.New("engine: store is full")
	// ErrNotSynced is returned under [FsyncAlways], together with the result, for a
	// write that was made but that the disk has not confirmed. Do not repeat it.
	ErrNotSynced = errors.New("engine: the write was made, but may not outlast a power loss")
	// ErrDamaged is returned by Open for files that fail their checks.
	ErrDamaged = journal.ErrDamaged

	// ErrWrongType is returned for an operation of one type on a key of another.
	ErrWrongType = errors.New("engine: the key holds another type of value")
	// ErrNotNumber is returned for an increment of something that is not an
	// integer or, where a float will do, not a number; and for a score that is NaN.
	ErrNotNumber = errors.New("engine: not a number of the kind needed")
	// ErrOverflow is returned for an increment whose result has no int64 or finite float64.
	ErrOverflow = errors.New("engine: the increment would overflow")
	// ErrOutOfRange is returned for an index, offset, TTL or constant that is not allowed.
	ErrOutOfRange = errors.New("engine: out of range")
)
