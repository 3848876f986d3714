package promstats

import (
	"errors"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/internal/host"
	"github.com/freshet-cache/freshet/cache/internal/latency"
)

// NewCollector returns a collector for client and all its caches, those that are
// added later too. To register several clients, give each a label with
// [prometheus.WrapRegistererWith].
func NewCollector(client *cache.Client) prometheus.Collector {
	return &collector{client: client, caches: labels{limit: maxCaches}, causes: labels{limit: maxCauses}}
}

type collector struct {
	client         *cache.Client
	caches, causes labels
}

func (c *collector) Describe(out chan<- *prometheus.Desc) {
	if c.client == nil {
		out <- prometheus.NewInvalidDesc(errors.New("promstats: the client is nil; get one from cache.Open"))
		return
	}
	for _, m := range clientMetrics {
		out <- m.desc
	}
	for _, m := range cacheMetrics {
		out <- m.desc
	}
	out <- feedLag
	out <- widenings
	out <- loadTimes
}

func (c *collector) Collect(out chan<- prometheus.Metric) {
	stats := c.client.Stats()
	for _, m := range clientMetrics {
		out <- prometheus.MustNewConstMetric(m.desc, m.kind, m.of(&stats))
	}
	// A feed that has never caught up has no lag to tell, and zero would look healthy.
	if stats.Live || stats.Staleness > 0 {
		out <- prometheus.MustNewConstMetric(feedLag, gauge, stats.Staleness.Seconds())
	}
	for label, counts := range group(&c.causes, stats.Widenings) {
		out <- prometheus.MustNewConstMetric(widenings, counter, sum(counts, func(n *uint64) float64 { return float64(*n) }), label)
	}
	for label, caches := range group(&c.caches, stats.Caches) {
		for _, m := range cacheMetrics {
			out <- prometheus.MustNewConstMetric(m.desc, m.kind, sum(caches, m.of), label)
		}
	}
	for label, times := range group(&c.caches, host.Of(c.client).LoadTimes()) {
		out <- histogram(times, label)
	}
}

func sum[V any](values []V, of func(*V) float64) (total float64) {
	for i := range values {
		total += of(&values[i])
	}
	return total
}

func histogram(times []latency.Counts, label string) prometheus.Metric {
	var count uint64
	upTo := make(map[float64]uint64)
	for bucket := range len(latency.Bounds) + 1 {
		for _, counts := range times {
			count += counts.Buckets[bucket]
		}
		if bucket < len(latency.Bounds) {
			upTo[latency.Bounds[bucket].Seconds()] = count
		}
	}
	seconds := sum(times, func(counts *latency.Counts) float64 { return counts.Sum.Seconds() })
	return prometheus.MustNewConstHistogram(loadTimes, count, seconds, upTo, label)
}
