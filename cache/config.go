package cache

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/freshet-cache/freshet/policy"
)

// Config describes a [Cache]. Only a loader is required.
//
// K may be an integer, a string, a [16]byte or UUID type, a named type of one of
// those, or a struct of them.
type Config[K comparable, V any] struct {
	// Name identifies the cache in statistics and logs, and to other services.
	// The default is Table.
	Name string
	// The entry for a key depends on the rows of Table whose Columns equal the
	// key. For several columns K is a struct with its fields in the same order.
	// Without Columns it depends on all of Table. [DependOn] adds more.
	Table   string
	Columns []string

	// Load reads one value from the database. For a key without a row it returns
	// [ErrNotFound] or sql.ErrNoRows. Its context has the values of the Get that
	// caused the load, but not its deadline: others may be waiting too.
	Load func(ctx context.Context, key K) (V, error)
	// LoadMany reads several values at once. It keys them as it was asked, and
	// leaves out the keys without a row. Either loader stands in for the other if only one is set.
	LoadMany func(ctx context.Context, keys []K) (map[K]V, error)
	// MaxBatch is the most keys that LoadMany gets at once. The default is 500.
	MaxBatch int
	// LoadTimeout ends a load and frees its keys. The default is 10 seconds.
	LoadTimeout time.Duration

	// TTL is the longest that a value is kept. The default is 10 minutes, or no
	// limit if RefreshEvery is set.
	TTL time.Duration
	// AbsentTTL is the longest that the absence of a row is kept. The default is
	// a tenth of TTL, and 30 seconds at most; a negative value keeps none.
	AbsentTTL time.Duration
	// Jitter is the share of a TTL, up to 0.5, by which each entry's is shortened
	// at random. The default is 0.1; a negative value turns it off.
	Jitter float64

	// RefreshAhead is how long before its expiry a hit makes an entry reload in
	// the background. The default is a tenth of TTL; a negative value turns it off.
	RefreshAhead time.Duration
	// RefreshEvery, if set, reloads every entry in the background once in this time.
	RefreshEvery time.Duration
	// ReloadOnChange reloads an entry in the background when a change to a row
	// drops it. An entry that nobody reads any more is soon left out.
	ReloadOnChange bool

	// StaleWhileReload, if set, is how long after its expiry a value is still
	// returned while it reloads. An invalidated value never is.
	StaleWhileReload time.Duration
	// StaleOnError, if set, is how long after its expiry, or after the feed fell
	// behind, a value is returned in place of a failed load's error. An
	// invalidated value never is. [WithStaleReport] tells when it happened.
	StaleOnError time.Duration

	// Validate rejects impossible keys before they cost a load or an entry.
	Validate func(key K) error
	// Keys turns on the Bloom guard, which answers [ErrNotFound] for most absent
	// keys without a load. It must add the key of every row in Table.
	Keys func(ctx context.Context, add func(key K)) error
	// FalsePositiveRate is the most absent keys that the guard lets through, as a
	// share. The default is 0.01.
	FalsePositiveRate float64
	// InsertsAreInvalidated states that every new key is passed to this cache's
	// Invalidate or Write once it is committed. The guard needs that without a feed.
	InsertsAreInvalidated bool

	// Version, when it changes, makes the cache ignore what was saved or shared
	// under the old one. Change it when a loader's meaning does and its type does not.
	Version string
	// MemoryOnly keeps the cache's keys and values out of the entries that are
	// saved in Options.Engine.Dir, so that it starts cold.
	MemoryOnly bool

	// Equal, if set, is how the auditor compares a cached value with a new one. Set
	// it if loads differ in ways that do not matter, such as the order of a list.
	Equal func(cached, loaded V) bool
	// SkipAudit keeps the auditor away, as from a cache that only its TTL keeps fresh.
	SkipAudit bool

	// Clone, if set, copies a value for each caller. Without it callers share one
	// value and must not modify it.
	Clone func(value V) V
	// Cost, if set, returns the bytes that a value refers to. Without it they are
	// measured by reading all that the value reaches, which must not change meanwhile.
	Cost func(value V) int64
}

// complete checks the config and fills in its defaults. Afterwards zero means off.
func (c Config[K, V]) complete(hasLog bool) (Config[K, V], error) {
	if err := cmp.Or(c.checkSource(), c.checkSigns(), c.checkGuard(hasLog)); err != nil {
		return c, err
	}
	c.Columns = slices.Clone(c.Columns)
	c.MaxBatch = cmp.Or(c.MaxBatch, 500)
	if c.LoadMany == nil {
		c.MaxBatch = 1
	}
	c.LoadTimeout = cmp.Or(c.LoadTimeout, 10*time.Second)
	if c.RefreshEvery == 0 {
		c.TTL = cmp.Or(c.TTL, 10*time.Minute)
	}
	const longestAbsence = 30 * time.Second
	c.AbsentTTL = max(cmp.Or(c.AbsentTTL, min(cmp.Or(c.TTL/10, c.TTL, longestAbsence), longestAbsence)), 0)
	c.Jitter = max(cmp.Or(c.Jitter, 0.1), 0)
	c.RefreshAhead = max(cmp.Or(c.RefreshAhead, c.TTL/10), 0)
	switch {
	case !(c.Jitter <= 0.5):
		return c, fmt.Errorf("Config.Jitter is %v; use a share up to 0.5", c.Jitter)
	case c.RefreshAhead > 0 && c.RefreshAhead >= c.TTL/2:
		return c, fmt.Errorf("Config.RefreshAhead is %v; it must be less than half of TTL, which is %v", c.RefreshAhead, c.TTL)
	}
	return c, nil
}

func (c Config[K, V]) checkSource() error {
	switch {
	case c.Load == nil && c.LoadMany == nil:
		return errors.New("Config.Load is nil; set it, or LoadMany")
	case c.Table == "" && len(c.Columns) > 0:
		return errors.New("Config.Columns is set without Table")
	case c.MaxBatch < 0:
		return fmt.Errorf("Config.MaxBatch is %d; it cannot be negative", c.MaxBatch)
	case c.RefreshEvery > 0 && c.RefreshEvery < time.Millisecond:
		return fmt.Errorf("Config.RefreshEvery is %v; use at least 1ms", c.RefreshEvery)
	}
	return nil
}

func (c Config[K, V]) checkSigns() error {
	for _, field := range []struct {
		name  string
		value time.Duration
	}{
		{"TTL", c.TTL},
		{"LoadTimeout", c.LoadTimeout},
		{"RefreshEvery", c.RefreshEvery},
		{"StaleWhileReload", c.StaleWhileReload},
		{"StaleOnError", c.StaleOnError},
	} {
		if field.value < 0 {
			return fmt.Errorf("%s is %v; it cannot be negative", "Config."+field.name, field.value)
		}
	}
	return nil
}

func (c Config[K, V]) checkGuard(hasLog bool) error {
	switch _, err := policy.NewBloom(c.FalsePositiveRate); {
	case err != nil:
		return err
	case c.Keys == nil:
		return nil
	case len(c.Columns) == 0:
		return errors.New("Config.Keys needs Table and Columns, from whose changes the Bloom guard learns new keys")
	case !hasLog && !c.InsertsAreInvalidated:
		return errors.New("Config.Keys would hide new rows, since the client has no feed to report them; " +
			"pass every new key to Invalidate, and set InsertsAreInvalidated to say so")
	}
	return nil
}
