package querybench

import (
	"fmt"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// A table has lines from each driver.
type table struct {
	name, title, columns string
	measure              func(*testing.B, *rig) []string
}

var tables = []table{
	{"Hit", "A cached query by primary key, with its scan", "Context | Bare | Cached | Times faster", hits},
	{"Passed", "A read that is passed through", "Read | Bare | Wrapped | Slower by | 95% interval", passedThrough},
	{"Miss", "A read that is not yet cached", "Read | Bare | Wrapped | Added", misses},
	{"Write", "An UPDATE of one row, on a server that does not wait for its disk", "Writers | Bare | Wrapped | Added", writes},
	{"Ratio", "Look-ups among 1,000 rows that are being updated", "Writes | Reads a second | Writes a second | Hits | With one miss for each write", hitRatios},
}

// BenchmarkMiddleware prints the tables. Run it with -benchtime 1x.
func BenchmarkMiddleware(b *testing.B) {
	bodies := make([]string, len(tables))
	for _, kind := range []servers.Kind{servers.Postgres, servers.MariaDB} {
		b.Run(kind.String(), func(b *testing.B) {
			server := startServer(b, kind)
			for _, s := range stacks[kind] {
				b.Run(s.id, func(b *testing.B) {
					r := newRig(b, server, s)
					for i, t := range tables {
						b.Run(t.name, func(b *testing.B) {
							for _, line := range t.measure(b, r) {
								bodies[i] += fmt.Sprintf("| %s, %s | %s |\n", kind, s.name, line)
							}
						})
					}
				})
			}
		})
	}
	for i, t := range tables {
		if bodies[i] != "" {
			rule := strings.Repeat("---|", strings.Count(t.columns, "|")+2)
			fmt.Printf("\n### %s\n\n| Driver | %s |\n|%s\n%s", t.title, t.columns, rule, bodies[i])
		}
	}
}

func must(b *testing.B, err error) {
	if err != nil {
		b.Helper()
		b.Fatal(err)
	}
}
