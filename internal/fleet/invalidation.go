package fleet

import (
	"slices"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/canon"
)

// WholeTier in place of a cache's name stands for every entry of the shared tier, and no other.
const WholeTier = "*"

// An Invalidation is one call's worth of dropping. It names rows of a table, or
// a key of a cache whose keys stand for no columns. The zero value names everything.
type Invalidation struct {
	// Table and Columns are as the service wrote them. Without columns, all rows are meant.
	Table   string
	Columns []string
	Args    []canon.Arg

	// Cache is a cache's name. Without a Key, all its entries are meant.
	Cache string
	Key   []string
}

// Changes returns what the invalidations mean for the tables of catalog. Those
// of other tables and of caches are left out. With no catalog, names count as written.
func Changes(invalidations []Invalidation, catalog *binlog.Catalog) (changes []binlog.Change) {
	for _, inv := range invalidations {
		if change, ok := inv.change(catalog); ok {
			changes = append(changes, change)
		}
	}
	return changes
}

func (inv Invalidation) change(catalog *binlog.Catalog) (binlog.Change, bool) {
	change := binlog.Change{Op: binlog.OpAll, Cause: binlog.CauseInvalidate}
	if inv.Table == "" {
		return change, inv.Cache == ""
	}
	columns, ok := inv.resolve(catalog, &change.Table)
	if !ok {
		return change, false
	}
	for i, column := range columns {
		field, known := inv.Args[i].Field(column)
		if catalog == nil {
			field.Text, known = inv.Args[i].Plain()
		}
		if (known || field.Null) && column.Watched {
			change.Old = append(change.Old, field)
		}
	}
	if change.Op = binlog.OpDelete; len(columns) == 0 || len(change.Old) < len(columns) {
		change.Op, change.Old = binlog.OpTable, nil
	}
	return change, true
}

// resolve returns a column for each of inv.Columns, which is unwatched if the table lacks it.
func (inv Invalidation) resolve(catalog *binlog.Catalog, name *binlog.TableName) ([]binlog.Column, bool) {
	columns := make([]binlog.Column, len(inv.Columns))
	if catalog == nil {
		name.Name = inv.Table
		for i, written := range inv.Columns {
			columns[i] = binlog.Column{Name: written, Watched: true}
		}
		return columns, true
	}
	table := catalog.Table(inv.Table)
	if table == nil {
		return nil, false
	}
	*name = table.Name
	for i, written := range inv.Columns {
		if column := catalog.Column(table, written); column != nil {
			columns[i] = *column
		}
	}
	return columns, true
}

// Masked returns inv without the values of columns that catalog does not watch.
// No receiver could use them, and they may be what the operator keeps out of the stream.
func (inv Invalidation) Masked(catalog *binlog.Catalog) Invalidation {
	columns, ok := inv.resolve(catalog, new(binlog.TableName))
	inv.Args = slices.Clone(inv.Args)
	for i := range inv.Args {
		if !ok || !columns[i].Watched {
			inv.Args[i] = canon.Arg{}
		}
	}
	return inv
}
