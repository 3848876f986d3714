package fleetrig

import (
	"fmt"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// Each row of counters is a series, named by its id, whose version is its n.
const (
	firstHot, hotRows   = 0, 4
	firstSlow, slowRows = 1000, 500
	// As many cold keys again have no row.
	firstCold, coldRows = 2000, 8
)

// The table orders is one series, whose version is its highest id. Rows are only
// added, in order, and each belongs to the owner id % owners.
const (
	ordersSeries = -1
	owners       = 2
)

func createTables(t testing.TB, d *servers.Database) {
	t.Helper()
	var rows []string
	for first, count := range map[int64]int64{firstHot: hotRows, firstSlow: slowRows, firstCold: coldRows} {
		for _, id := range keys(first, count) {
			rows = append(rows, fmt.Sprintf("(%d, 0)", id))
		}
	}
	servers.Exec(t, d.DB,
		"CREATE TABLE counters (id BIGINT PRIMARY KEY, n BIGINT NOT NULL)",
		"INSERT INTO counters VALUES "+strings.Join(rows, ", "),
		"CREATE TABLE orders (id BIGINT PRIMARY KEY, owner BIGINT NOT NULL)",
		"CREATE INDEX orders_owner ON orders (owner, id)",
	)
}

func keys(first, count int64) []int64 {
	ids := make([]int64, count)
	for i := range ids {
		ids[i] = first + int64(i)
	}
	return ids
}
