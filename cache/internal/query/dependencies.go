package query

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/internal/query/pin"
)

// maxRows is the most dependencies that one use of a table gets.
const maxRows = 1024

// A source is one use of a table, with the pins that the feed can follow.
type source struct {
	table binlog.TableName
	pins  []pin.Pin
}

func sourcesOf(catalog *binlog.Catalog, session Identity, reads []pin.Read) (sources []source, reason string) {
	if len(reads) == 0 {
		return nil, "it reads no table" // and is likely a health check
	}
	if catalog == nil {
		return nil, "the feed has not said yet which tables it watches"
	}
	if reason := otherDatabase(catalog, session); reason != "" {
		return nil, reason
	}
	for _, read := range reads {
		table := covering(catalog, read.Table)
		if table == nil {
			return nil, "the feed does not watch the table " + read.Table.Name.String()
		}
		s := source{table: table.Name, pins: usablePins(table, read)}
		if !slices.ContainsFunc(sources, func(other source) bool { return reflect.DeepEqual(s, other) }) {
			sources = append(sources, s)
		}
	}
	return sources, ""
}

// covering returns the nearest watched table whose rows include those of table.
func covering(catalog *binlog.Catalog, table pin.Table) *binlog.Table {
	for _, name := range append([]binlog.TableName{table.Name}, table.Above...) {
		if at := slices.IndexFunc(catalog.Tables, func(t binlog.Table) bool { return t.Name == name }); at >= 0 {
			return &catalog.Tables[at]
		}
	}
	return nil
}

// usablePins prefers columns whose old values are logged. One without would make
// every update of the table drop the result, whatever the other pins say.
func usablePins(table *binlog.Table, read pin.Read) []pin.Pin {
	var watched, logged []pin.Pin
	for _, p := range read.Pins {
		at := slices.IndexFunc(table.Columns, func(c binlog.Column) bool { return c.Name == p.Column })
		if at < 0 || !table.Columns[at].Watched || table.Columns[at].Kind == binlog.KindOpaque {
			continue
		}
		if watched = append(watched, p); read.Table.Logged == nil || slices.Contains(read.Table.Logged, p.Column) {
			logged = append(logged, p)
		}
	}
	if len(logged) > 0 {
		return logged
	}
	return watched
}

func describe(sources []source) (reads []cache.TableRead) {
	for _, s := range sources {
		read := cache.TableRead{Table: s.table.String()}
		for _, p := range s.pins {
			read.Columns = append(read.Columns, p.Column)
		}
		reads = append(reads, read)
	}
	slices.SortFunc(reads, func(a, b cache.TableRead) int {
		return cmp.Or(strings.Compare(a.Table, b.Table), slices.Compare(a.Columns, b.Columns))
	})
	return slices.CompactFunc(reads, func(a, b cache.TableRead) bool { return a.Table == b.Table && slices.Equal(a.Columns, b.Columns) })
}

// dependencies leaves out a pin whose values are unknown or too many.
func (s source) dependencies(args []any) []cache.Dependency {
	all := []cache.Dependency{cache.Table(quote(s.table.Schema) + "." + quote(s.table.Name))}
	for _, p := range s.pins {
		values, ok := valuesOf(p, args)
		if !ok || len(values) == 0 || len(all)*len(values) > maxRows {
			continue
		}
		narrower := make([]cache.Dependency, 0, len(all)*len(values))
		for _, d := range all {
			for _, value := range values {
				narrower = append(narrower, d.And(quote(p.Column), value))
			}
		}
		all = narrower
	}
	return all
}

func quote(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }
