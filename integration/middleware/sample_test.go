package middleware

import (
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/samples"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// sampleWords keep to the first rows of each table, and a few ids beyond the last.
var sampleWords = vocabulary{
	"actor": {1, 2}, "film": {1, 2, 3}, "customer": {1, 2}, "rental": {1, 2}, "copy": {1, 2, 9}, "address": {5, 6},
	"store": {1, 2}, "category": {6, 11}, "films": {[]int32{1, 2}, []int64{2, 3, 1001}},
	"name": {"SMITH", "smith", "JOHNSON", "WAHLBERG"}, "title": {"ACADEMY DINOSAUR", "academy dinosaur", "ACE GOLDFINGER"},
	"rating": {"G", "PG", "NC-17"}, "n": {11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29},
}

func TestQueriesMatchTheBareDriverOnPagila(t *testing.T) {
	samples.Require(t)
	s := newSite(t, servers.Postgres)
	samples.LoadPagila(t, s.dsn)
	// Without the old values of a row, a look-up by another column than the key cannot outlive an update.
	for _, table := range []string{"actor", "customer", "film", "inventory", "rental"} {
		servers.Exec(t, s.DB(), "ALTER TABLE "+table+" REPLICA IDENTITY FULL")
	}
	servers.Exec(t, s.DB(), "CREATE INDEX ON rental (customer_id)", "CREATE INDEX ON payment (customer_id)", "ANALYZE")
	s.follow(t)
	differ(t, s, sampleWords, "sample", "sample-pagila")
}

func TestQueriesMatchTheBareDriverOnSakila(t *testing.T) {
	samples.Require(t)
	s := newSite(t, servers.MariaDB)
	s.dsn = samples.LoadSakila(t, s.dsn)
	s.follow(t)
	differ(t, s, sampleWords, "sample", "sample-sakila")
}
