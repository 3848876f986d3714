package promstats

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/freshet-cache/freshet/cache"
)

// A metric is one figure of a cache's or a client's statistics.
type metric[Stats any] struct {
	desc *prometheus.Desc
	kind prometheus.ValueType
	of   func(*Stats) float64
}

func perCache[N int | int64 | uint64](kind prometheus.ValueType, name, help string, of func(*cache.Stats) N) metric[cache.Stats] {
	desc := prometheus.NewDesc("freshet_cache_"+name, help, []string{"cache"}, nil)
	return metric[cache.Stats]{desc, kind, func(s *cache.Stats) float64 { return float64(of(s)) }}
}

func perClient[N int | int64 | uint64](kind prometheus.ValueType, name, help string, of func(*cache.ClientStats) N) metric[cache.ClientStats] {
	desc := prometheus.NewDesc("freshet_"+name, help, nil, nil)
	return metric[cache.ClientStats]{desc, kind, func(s *cache.ClientStats) float64 { return float64(of(s)) }}
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

const counter, gauge = prometheus.CounterValue, prometheus.GaugeValue

var cacheMetrics = []metric[cache.Stats]{
	perCache(counter, "hits_total", "Keys answered from an entry.", func(s *cache.Stats) uint64 { return s.Hits }),
	perCache(counter, "misses_total", "Keys that needed a load.", func(s *cache.Stats) uint64 { return s.Misses }),
	perCache(counter, "invalid_keys_total", "Keys that Validate rejected.", func(s *cache.Stats) uint64 { return s.Invalid }),
	perCache(counter, "guard_rejections_total", "Keys that the Bloom guard ruled out.", func(s *cache.Stats) uint64 { return s.RuledOut }),
	perCache(counter, "guard_builds_total", "Builds of the Bloom guard.", func(s *cache.Stats) uint64 { return s.GuardBuilds }),
	perCache(counter, "shared_hits_total", "Keys found in the shared tier.", func(s *cache.Stats) uint64 { return s.SharedHits }),
	perCache(counter, "shared_misses_total", "Keys not found in the shared tier.", func(s *cache.Stats) uint64 { return s.SharedMisses }),
	perCache(counter, "stale_total", "Old values returned by the cache's own choice.", func(s *cache.Stats) uint64 { return s.Stale }),
	perCache(counter, "loads_total", "Calls of a loader.", func(s *cache.Stats) uint64 { return s.Loads }),
	perCache(counter, "background_loads_total", "Loads that no Get started.", func(s *cache.Stats) uint64 { return s.BackgroundLoads }),
	perCache(counter, "load_errors_total", "Loads that failed or timed out.", func(s *cache.Stats) uint64 { return s.LoadErrors }),
	perCache(counter, "refusals_total", "Loads refused by the limiter or the breaker.", func(s *cache.Stats) uint64 { return s.Refused }),
	perCache(counter, "discarded_total", "Results not stored because they changed, or could change unseen.", func(s *cache.Stats) uint64 { return s.Discarded }),
	perCache(counter, "too_large_total", "Results not stored for lack of room.", func(s *cache.Stats) uint64 { return s.TooLarge }),
	perCache(counter, "invalidations_total", "Entries dropped one by one.", func(s *cache.Stats) uint64 { return s.Invalidations }),
	perCache(counter, "evictions_total", "Entries that left to make room.", func(s *cache.Stats) uint64 { return s.Evictions }),
	perCache(counter, "expirations_total", "Entries whose time was up.", func(s *cache.Stats) uint64 { return s.Expirations }),
	perCache(counter, "restored_total", "Entries brought back from the disk.", func(s *cache.Stats) uint64 { return s.Restored }),
	perCache(counter, "audits_total", "Entries compared with a new load.", func(s *cache.Stats) uint64 { return s.Audits }),
	perCache(counter, "audit_mismatches_total", "Entries that an audit found wrong.", func(s *cache.Stats) uint64 { return s.AuditMismatches }),
	perCache(gauge, "entries", "Values and absences.", func(s *cache.Stats) int { return s.Entries }),
	perCache(gauge, "bytes", "The memory of the entries.", func(s *cache.Stats) int64 { return s.Bytes }),
}

var clientMetrics = []metric[cache.ClientStats]{
	perClient(gauge, "feed_live", "1 while hits may be served.", func(s *cache.ClientStats) int { return oneIf(s.Live) }),
	perClient(counter, "feed_changes_total", "Changes that the feed has applied.", func(s *cache.ClientStats) uint64 { return s.Changes }),
	perClient(gauge, "retry_depth", "Invalidations that wait to be sent to the other services.", func(s *cache.ClientStats) int { return s.QueuedInvalidations }),
	perClient(gauge, "loads_running", "Loads that have their turn.", func(s *cache.ClientStats) int { return s.RunningLoads }),
	perClient(gauge, "loads_queued", "Loads that wait for their turn.", func(s *cache.ClientStats) int { return s.QueuedLoads }),
	perClient(gauge, "breaker_open", "1 while the breaker refuses loads.", func(s *cache.ClientStats) int { return oneIf(s.BreakerOpen) }),
	perClient(gauge, "shared_down", "1 while the shared tier is skipped.", func(s *cache.ClientStats) int { return oneIf(s.SharedDown) }),
	perClient(counter, "shared_failures_total", "Requests that the shared tier failed or refused.", func(s *cache.ClientStats) uint64 { return s.SharedFailures }),
	perClient(gauge, "save_failing", "1 while entries cannot be saved to the disk.", func(s *cache.ClientStats) int { return oneIf(s.SaveError != nil) }),
	perClient(gauge, "engine_entries", "Entries of all caches and maps, and keys.", func(s *cache.ClientStats) int { return s.Engine.Entries }),
	perClient(gauge, "engine_bytes", "The memory that counts towards MaxBytes.", func(s *cache.ClientStats) int64 { return s.Engine.Bytes }),
	perClient(counter, "engine_evictions_total", "Entries and keys that left to make room.", func(s *cache.ClientStats) uint64 { return s.Engine.Evictions }),
}

var (
	feedLag   = prometheus.NewDesc("freshet_feed_lag_seconds", "The most that a hit can be behind the database.", nil, nil)
	widenings = prometheus.NewDesc("freshet_widenings_total", "Changes and dependencies that covered more than their rows.", []string{"cause"}, nil)
	loadTimes = prometheus.NewDesc("freshet_cache_load_duration_seconds", "How long loads took, after their wait for a turn.", []string{"cache"}, nil)
)
