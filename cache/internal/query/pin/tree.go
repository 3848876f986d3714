// Package pin works out which rows of its tables a query can depend on. A dialect
// lowers the query to a [Select], leaving out every condition that it is unsure
// of: less only makes the answer wider. It knows no SQL.
package pin

import "github.com/freshet-cache/freshet/binlog"

// A Select is one query block.
type Select struct {
	From  []*Source // joined as by commas
	Where []Equality
	// Subqueries are those in any of its expressions, the joins' conditions included.
	Subqueries []*Select
	// Outputs maps the name of a result column to the input that it is, unchanged.
	// It holds a column only if filtering the result by it equals filtering the
	// input: so none under LIMIT, DISTINCT ON, a window function or grouping sets,
	// and under aggregation only columns that are grouped by.
	Outputs map[string]Column
}

// A Source is one item of a FROM clause: a table, a join, or else its Selects.
// Each use of a table, view or CTE is a Source of its own, with a tree of its own.
type Source struct {
	Table *Table
	Join  *Join
	// Selects are the branches of a set operation, or the one block of a view, CTE
	// or subquery. A source that reads no table has none.
	Selects []*Select
}

// A Table is a base table.
type Table struct {
	Name binlog.TableName
	// Above lists the tables whose rows include its own, nearest first: those
	// that it is a partition or child of. The changes of any of them cover it.
	Above []binlog.TableName
	// Logged lists the columns whose old values the log always holds, or is nil for all.
	Logged []string
}

// A Join joins two sources. A right join is a left join with its sides swapped.
type Join struct {
	Kind        JoinKind
	Left, Right *Source
	On          []Equality
}

// JoinKind says which sides keep their rows that have no partner.
type JoinKind int

// The kinds of join.
const (
	Inner JoinKind = iota
	Left
	Full
)

// A Column belongs to a source that is no join, in this block or one around it.
// For a table, Name is as the catalog spells it; otherwise it is a key of Outputs.
type Column struct {
	Source *Source
	Name   string
}

// An Equality is a conjunct that is true only if Column equals Other, or else one
// of Values, and so never for NULL. It must compare as the column's own type and
// collation do, and Other must have the same type and collation.
type Equality struct {
	Column Column
	Other  Column
	Values []Value
}

// A Value is a parameter or a constant.
type Value struct {
	// Param counts from 1. If Each is set, the argument is an array of values.
	Param int
	Each  bool
	// Constant is what one would give to cache.Rows, if Param is zero.
	Constant any
	// If Rounds is set, a number with more than Scale decimal places may match the nearest without them.
	Rounds bool
	Scale  int
}

// A Read is one use of a table. The query's result depends only on those of its
// rows that satisfy every pin.
type Read struct {
	Table Table
	Pins  []Pin // in order of their columns
}

// A Pin says that a column holds one of Values.
type Pin struct {
	Column string
	Values []Value
}
