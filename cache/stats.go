package cache

import (
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache/internal/latency"
	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/policy"
)

// Stats describe one cache. Counts run from its creation.
type Stats struct {
	// Each key that is asked for counts in one of these four.
	Hits     uint64 // answered from an entry, be it a value or an absence
	Misses   uint64 // needed a load, whether it started one, shared one or was refused
	Invalid  uint64 // rejected by Config.Validate
	RuledOut uint64 // answered by the Bloom guard

	// Of the keys that needed a load, those that the shared tier had, and the others.
	SharedHits, SharedMisses uint64

	Stale uint64 // old values returned, under StaleWhileReload or StaleOnError

	Loads           uint64 // calls of Load or LoadMany
	BackgroundLoads uint64 // loads started for refreshes, reloads, audits and Warm
	LoadErrors      uint64 // calls that failed or timed out; an absence is no failure
	Refused         uint64 // loads refused with ErrOverloaded
	Discarded       uint64 // results not stored because they changed during the load, or could change unseen
	TooLarge        uint64 // results not stored because of their size, or because a full engine may not evict

	// LoadTime is the sum of the times that loads took, after their wait for a turn.
	LoadTime time.Duration

	Audits          uint64 // entries that the auditor has compared with a new load
	AuditMismatches uint64 // those that were wrong, and that it has dropped

	Entries       int // values and absences
	Bytes         int64
	Invalidations uint64 // entries dropped one by one; a drop of a whole table does not count
	Restored      uint64 // entries that New brought back from Options.Engine.Dir
	Evictions     uint64
	Expirations   uint64

	Guard       policy.BloomStats
	GuardBuilds uint64 // calls of Config.Keys

	// LastBackgroundError is the latest failure that no caller was waiting for.
	LastBackgroundError error
}

type counters struct {
	_                                         [64]byte // away from what hits read
	lateHits, misses, invalid, ruledOut       atomic.Uint64
	stale, loads, backgroundLoads, loadErrors atomic.Uint64
	refused, discarded, tooLarge              atomic.Uint64
	invalidations, guardBuilds                atomic.Uint64
	sharedHits, sharedMisses, restored        atomic.Uint64
	audits, auditMismatches                   atomic.Uint64
	loadTimes                                 latency.Histogram
}

// Stats describes the cache.
func (c *Cache[K, V]) Stats() Stats {
	values, absences, n := c.values.Stats(), c.absences.Stats(), &c.counts
	stats := Stats{
		Hits:            values.Hits + absences.Hits + n.lateHits.Load(),
		Misses:          n.misses.Load(),
		Invalid:         n.invalid.Load(),
		RuledOut:        n.ruledOut.Load(),
		SharedHits:      n.sharedHits.Load(),
		SharedMisses:    n.sharedMisses.Load(),
		Stale:           n.stale.Load(),
		Loads:           n.loads.Load(),
		BackgroundLoads: n.backgroundLoads.Load(),
		LoadErrors:      n.loadErrors.Load(),
		Refused:         n.refused.Load(),
		Discarded:       n.discarded.Load(),
		TooLarge:        n.tooLarge.Load(),
		LoadTime:        c.loadTimes().Sum,
		Audits:          n.audits.Load(),
		AuditMismatches: n.auditMismatches.Load(),
		Entries:         values.Entries + absences.Entries,
		Bytes:           values.Bytes + absences.Bytes,
		Invalidations:   n.invalidations.Load(),
		Restored:        n.restored.Load(),
		Evictions:       values.Evictions + absences.Evictions,
		Expirations:     values.Expirations + absences.Expirations,
		GuardBuilds:     n.guardBuilds.Load(),
	}
	if b := c.binding.Load(); b != nil && b.bloom != nil && c.client.isLive() {
		stats.Guard = b.bloom.Stats()
	}
	c.client.mu.Lock()
	defer c.client.unlock()
	stats.LastBackgroundError = c.lastErr
	return stats
}

func (c *Cache[K, V]) loadTimes() latency.Counts { return c.counts.loadTimes.Counts() }

// LoadTimes gives package promstats more than Stats.LoadTime.
func (in *inside) LoadTimes() map[string]latency.Counts {
	in.client.mu.Lock()
	defer in.client.unlock()
	times := make(map[string]latency.Counts)
	for _, m := range in.client.members {
		times[m.name()] = m.loadTimes()
	}
	return times
}

// ClientStats describe a client. Counts run from its creation.
type ClientStats struct {
	// Live is false while the feed is too far behind for hits to be served.
	Live bool
	// Staleness is the most that a hit can be behind the database now. It is
	// zero without a feed, and until the feed has first caught up.
	Staleness time.Duration
	// Changes counts what the feed has applied.
	Changes uint64
	// Widenings counts, by cause, the changes and dependencies that had to cover
	// more than the rows concerned.
	Widenings map[binlog.Cause]uint64

	// QueuedInvalidations wait to be sent to the other services.
	QueuedInvalidations int
	// SharedDown is set while the shared tier is skipped because it does not
	// answer. SharedFailures counts the requests that it has failed or refused.
	SharedDown     bool
	SharedFailures uint64

	// SaveError is why entries cannot be saved in Options.Engine.Dir at present.
	SaveError error

	RunningLoads, QueuedLoads int
	BreakerOpen               bool

	Engine engine.Stats
	Caches map[string]Stats // by name
}

// Stats describes the client and each of its caches.
func (c *Client) Stats() ClientStats {
	stats := ClientStats{Engine: c.store.Stats(), BreakerOpen: c.breaker.IsOpen(), Caches: make(map[string]Stats)}
	stats.RunningLoads, stats.QueuedLoads = c.limiter.Calls()
	if c.link != nil {
		stats.QueuedInvalidations = c.link.Queued()
	}
	if c.mirror != nil {
		stats.SaveError = c.mirror.Err()
	}
	if c.tier != nil {
		stats.SharedDown, stats.SharedFailures = c.tier.Down(), c.tier.Failures()
	}

	c.mu.Lock()
	stats.Live = c.isLive() && !c.closed
	if !c.barrier.lastBegan.IsZero() {
		stats.Staleness = time.Since(c.barrier.lastBegan)
	}
	stats.Changes, stats.Widenings = c.changes, maps.Clone(c.widenings)
	members := slices.Clone(c.members)
	c.unlock()

	for _, m := range members {
		stats.Caches[m.name()] = m.Stats()
	}
	return stats
}
