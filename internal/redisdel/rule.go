package redisdel

import (
	"fmt"
	"slices"

	"github.com/freshet-cache/freshet/binlog"
)

// maxSpellings bounds the keys that are tried for one row; past it, a scan finds them.
const maxSpellings = 512

// A rule is a template whose names have been found in a catalog.
type rule struct {
	table    binlog.TableName
	literals []string
	columns  []binlog.Column
	whole    pattern // fits the key of any row
}

func newRule(t Template, catalog *binlog.Catalog) (*rule, error) {
	table := catalog.Table(t.table)
	if table == nil {
		return nil, fmt.Errorf("key template %q: table %s is not watched; add it to the watched tables", t, t.table)
	}
	r := &rule{table: table.Name, literals: t.literals}
	for _, written := range t.columns {
		switch column := catalog.Column(table, written); {
		case column == nil:
			return nil, fmt.Errorf("key template %q: table %s has no column %s; correct the name, "+
				"or write {{ and }} for the braces of a hash tag", t, table.Name, written)
		case !column.Watched:
			return nil, fmt.Errorf("key template %q: column %s of table %s is not watched; "+
				"index it, or add it to the watched columns", t, column.Name, table.Name)
		default:
			r.columns = append(r.columns, *column)
		}
	}
	r.whole = r.pattern(make([][]string, len(r.columns)))
	return r, nil
}

// rows returns the rows whose keys a change makes stale. An empty one stands for all.
func (r *rule) rows(change binlog.Change) []binlog.Row {
	if change.Op != binlog.OpAll && change.Table != r.table {
		return nil
	}
	switch change.Op {
	case binlog.OpInsert:
		return []binlog.Row{change.New}
	case binlog.OpUpdate:
		return []binlog.Row{change.Old, change.New}
	case binlog.OpDelete:
		if change.Cause == binlog.CauseInvalidate && !r.sharesColumn(change.Old) {
			return nil
		}
		return []binlog.Row{change.Old}
	default:
		return []binlog.Row{nil}
	}
}

func (r *rule) sharesColumn(row binlog.Row) bool {
	return slices.ContainsFunc(r.columns, func(column binlog.Column) bool {
		_, ok := row.Field(column.Name)
		return ok
	})
}

// values returns each column's spellings, or nil for one that row lacks. It
// reports false if one is NULL: such a row has no key.
func (r *rule) values(row binlog.Row) ([][]string, bool) {
	values := make([][]string, len(r.columns))
	for i, column := range r.columns {
		if field, ok := row.Field(column.Name); field.Null {
			return nil, false
		} else if ok {
			values[i] = spellings(column.Kind, field.Text)
		}
	}
	return values, true
}

// keys lists the keys for values, or returns nil if it takes a scan to find them.
func (r *rule) keys(values [][]string) []string {
	keys := []string{r.literals[0]}
	for i, spelt := range values {
		if spelt == nil || len(keys)*len(spelt) > maxSpellings {
			return nil
		}
		longer := make([]string, 0, len(keys)*len(spelt))
		for _, key := range keys {
			for _, value := range spelt {
				longer = append(longer, key+value+r.literals[i+1])
			}
		}
		keys = longer
	}
	return keys
}
