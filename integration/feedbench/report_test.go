package feedbench

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

const rounds = 5

// A table has lines from each server.
type table struct {
	name, title, columns string
	measure              func(*testing.B, database) []string
	body                 strings.Builder
}

// BenchmarkFeeds prints the tables. Run it with -benchtime 1x.
func BenchmarkFeeds(b *testing.B) {
	report(b, []table{
		{name: "CatchUp", measure: catchUp, title: "Catching up on 100,000 changed rows, in rows a second",
			columns: "Rows a commit | Bare loop | Feed | Ratio | Feed and cache | Ratio"},
		{name: "Latency", measure: latency, title: "From commit to invalidation",
			columns: "Commits a second | Bare p50 | Bare p99 | Freshet p50 | Freshet p99 | p50 ratio | p99 ratio"},
		{name: "Sync", measure: syncLatency, title: "Sync", columns: "Call | p50 | p99"},
		{name: "Idle", measure: idleQueries, title: "An idle client", columns: "Queries a second"},
	})
}

func report(b *testing.B, tables []table) {
	for _, product := range []struct {
		name  string
		start func(*testing.B) database
	}{{"PostgreSQL", startPostgres}, {"MariaDB", startMariaDB}} {
		b.Run(product.name, func(b *testing.B) {
			d := product.start(b)
			for i := range tables {
				b.Run(tables[i].name, func(b *testing.B) {
					for _, line := range tables[i].measure(b, d) {
						fmt.Fprintf(&tables[i].body, "| %s | %s |\n", product.name, line)
					}
				})
			}
		})
	}
	for i := range tables {
		if t := &tables[i]; t.body.Len() > 0 {
			fmt.Printf("\n### %s\n\n| Server | %s |\n|%s\n%s", t.title, t.columns, strings.Repeat("---|", strings.Count(t.columns, "|")+2), &t.body)
		}
	}
}

// takeTurns calls each function once in every round, and lets each go first in turn.
func takeTurns(turns ...func(round int)) {
	for round := range rounds {
		for i := range turns {
			turns[(round+i)%len(turns)](round)
		}
	}
}

func percentile[T cmp.Ordered](values []T, p int) T {
	return slices.Sorted(slices.Values(values))[len(values)*p/100]
}

func median(values []float64) float64 { return percentile(values, 50) }

// A spread holds each round's percentiles, in microseconds.
type spread struct{ p50, p99 []float64 }

func (s *spread) add(round []time.Duration) {
	s.p50 = append(s.p50, float64(percentile(round, 50).Microseconds()))
	s.p99 = append(s.p99, float64(percentile(round, 99).Microseconds()))
}

func (s spread) String() string {
	return fmt.Sprintf("%.0f µs | %.0f µs", median(s.p50), median(s.p99))
}
