package main

import (
	"embed"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/freshet-cache/freshet/cache/promstats"
)

//go:embed page
var embedded embed.FS

// With Trusted Types the browser itself refuses to turn a string into markup.
const contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

func routes(s *shop, d *demo) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /api/products/{id}", answer(http.StatusOK, s.getProduct))
	mux.Handle("GET /api/customers/{id}/orders", answer(http.StatusOK, s.getOrders))
	mux.Handle("POST /api/customers/{id}/orders", answer(http.StatusCreated, s.postOrder))
	mux.Handle("GET /api/best-sellers", answer(http.StatusOK, s.getBestSellers))
	mux.Handle("GET /api/best-sellers/{id}", answer(http.StatusOK, s.getStanding))

	mux.Handle("GET /api/stats", answer(http.StatusOK, d.getStats))
	mux.Handle("POST /api/demo/visitors", answer(http.StatusOK, d.postVisitors))
	mux.Handle("POST /api/demo/change", experiment(d, d.changeRow))
	mux.Handle("POST /api/demo/stampede", experiment(d, d.stampede))
	mux.Handle("POST /api/demo/flood", experiment(d, d.flood))
	mux.Handle("POST /api/demo/expire", experiment(d, d.expireEverything))

	// The feed has no say in this: without it the shop still answers, from the database.
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ok\n") })
	registry := prometheus.NewRegistry()
	registry.MustRegister(promstats.NewCollector(s.client), collectors.NewGoCollector())
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))

	page, _ := fs.Sub(embedded, "page") // it fails only for a malformed name
	mux.Handle("GET /{$}", http.FileServerFS(page))
	mux.Handle("GET /{file}", http.FileServerFS(page))
	return protect(mux)
}

// protect keeps other sites from using the shop through a visitor's browser.
func protect(next http.Handler) http.Handler {
	next = http.NewCrossOriginProtection().Handler(next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", contentSecurityPolicy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		if r.Method == http.MethodPost && isDomain(r.Host) {
			writeError(w, r, refusal{http.StatusForbidden, "the shop has no login, so it takes a POST only at localhost or an IP address"})
			return
		}
		next.ServeHTTP(w, r)
	})
}

// isDomain reports whether host could be another site's name. A site that points
// its name at this machine would pass the check for cross-origin requests.
func isDomain(host string) bool {
	name := (&url.URL{Host: host}).Hostname()
	return strings.Contains(name, ".") && net.ParseIP(name) == nil
}
