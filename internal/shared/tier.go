package shared

import (
	"context"
	"log/slog"
	"reflect"
	"time"

	"github.com/freshet-cache/freshet/internal/fleet"
)

// A Joiner gives each client that uses a tier its own view of it.
type Joiner interface {
	Join(log *slog.Logger) (Tier, error)
}

// A Port gives a type that embeds it a Joiner, and no exported method.
type Port struct {
	to Joiner
}

// NewPort returns the Port of joiner.
func NewPort(joiner Joiner) Port { return Port{to: joiner} }

func (p Port) joiner() Joiner { return p.to }

// A Porter embeds a Port.
type Porter interface {
	joiner() Joiner
}

// JoinerOf returns the Joiner of p, or nil if p was not made with one.
func JoinerOf(p Porter) Joiner {
	if v := reflect.ValueOf(p); v.Kind() == reflect.Pointer && v.IsNil() {
		return nil
	}
	return p.joiner()
}

// A Tier is one client's use of a store that a fleet shares. No failure of the
// store reaches the caller: it finds nothing, holds no lock and stores nothing.
type Tier interface {
	// Take must get each step of the stream before the client's own entries do.
	Take(step fleet.Step)
	// Hold distrusts what the client's own invalidations name, until a barrier
	// has passed that began after published was called and the queue was empty.
	Hold(invalidations []fleet.Invalidation) (published func())
	// BeginBarrier returns what to call if the barrier that begins now passes.
	BeginBarrier(queued func() int) (passed func())
	// AwaitHistory waits until entries from before the client's start can be
	// judged, or the store turns out to be down.
	AwaitHistory(ctx context.Context) error

	// Space returns the part of the store for one cache. Caches share entries if
	// they agree in description and in the fingerprint of the type of their values.
	Space(description string, value reflect.Type) (Space, error)

	// Down reports whether the store is being skipped because it has failed.
	Down() bool
	// Failures counts the requests that the store has failed.
	Failures() uint64
	Close()
}

// A Space holds the entries of one cache. Find and Claim take the end of ctx for a
// failure of the store, and all limit their own time.
type Space interface {
	// Find sets Found in each lookup for which the store has an entry that none of
	// the steps so far has invalidated.
	Find(ctx context.Context, lookups []*Lookup)
	// Claim tries to lock the keys that were just looked up, and sets their Lock.
	Claim(ctx context.Context, lookups []*Lookup)
	// Put stores the entries of the lookups that are Found, as loaded after
	// since, and releases the locks of all that are LockMine. The end of ctx
	// only says that no more steps will come.
	Put(ctx context.Context, since fleet.Place, lookups []*Lookup)
	// LockTimeout is how long a lock lasts.
	LockTimeout() time.Duration

	// Encode and Decode take a pointer to a value.
	Encode(pointer any) ([]byte, error)
	Decode(data []byte, pointer any) error
}

// A Lookup is one key's way through the tier.
type Lookup struct {
	Key []string
	// Own is what the key stands for.
	Own Dependency

	Found bool
	Entry
	Lock Lock
	// Trace is the tier's, from one call to the next.
	Trace Trace
}

// An Entry is a stored value, or the absence of a row.
type Entry struct {
	Absent bool
	Value  []byte
	// Dependencies are those beyond the key's own.
	Dependencies []Dependency
	// Expires is zero for a value without a TTL.
	Loaded, Expires time.Time
	// Keep is how long Put leaves the entry in the store.
	Keep time.Duration
}

// A Trace is where a key is in the store, and what was last seen there.
type Trace struct {
	Stream, Name, Seen, Owner string
	Partition                 uint32
	Reached                   bool
}

// Lock is the outcome of a claim.
type Lock uint8

// The outcomes.
const (
	LockNone    Lock = iota // the store has failed, or the last holder had nothing to store: load without it
	LockMine                // load, and then Put
	LockTheirs              // another process is loading
	LockRenewed             // there is a new entry: Find again
)
