// Package promstats exports the statistics of a [cache.Client] to Prometheus.
// They are read at each scrape, so hits pay nothing for them. The metrics are
// listed in docs/monitoring.md.
package promstats
