package promstats_test

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/promstats"
)

var client *cache.Client

func ExampleNewCollector() {
	prometheus.MustRegister(promstats.NewCollector(client))
	http.Handle("/metrics", promhttp.Handler())
}
