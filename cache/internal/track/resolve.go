package track

import (
	"slices"
	"strings"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/canon"
)

// kindPlain is the kind of every column when there is no feed.
const kindPlain binlog.Kind = "plain"

// Rows names the rows of Table in which each of Columns has its value in Args.
// Without columns it names them all.
type Rows struct {
	Table   string
	Columns []string
	Args    []canon.Arg
}

func formOfArg(kind binlog.Kind, arg canon.Arg) (string, bool) {
	if kind == kindPlain && !arg.IsNull() {
		return arg.Plain()
	}
	return canon.OfArg(kind, arg)
}

// A term is one column of Rows, looked up.
type term struct {
	column binlog.Column
	part   int // its index in Rows.Columns
}

// terms returns the usable columns in order of their names. Leaving one out
// only makes a dependency wider; cause says why that happened, if it did.
func (t *Tracker) terms(in *table, columns []string) (terms []term, cause binlog.Cause) {
	for part, written := range columns {
		switch column, ok := t.column(in, written); {
		case !ok || !column.Watched:
			cause = CauseUnwatchedColumn
		case column.Kind == binlog.KindOpaque:
			cause = CauseUnknownEquality
		case !slices.ContainsFunc(terms, func(other term) bool { return other.column == column }):
			terms = append(terms, term{column: column, part: part})
		}
	}
	slices.SortFunc(terms, func(a, b term) int { return strings.Compare(a.column.Name, b.column.Name) })
	return terms, cause
}

// Resolve returns the narrowest target that covers rows, or false if changes to
// them cannot be seen.
func (t *Tracker) Resolve(rows Rows) (Target, bool) {
	in := t.table(rows.Table)
	if in == nil {
		if t.Ready() {
			t.widened(CauseUnwatchedTable, rows.Table)
		}
		return Target{}, false
	}
	terms, cause := t.terms(in, rows.Columns)
	var columns []binlog.Column
	var forms []string
	for _, term := range terms {
		if form, ok := formOfArg(term.column.Kind, rows.Args[term.part]); ok {
			columns, forms = append(columns, term.column), append(forms, form)
		} else {
			cause = CauseUnknownEquality
		}
	}
	shape := in.shape(columns, maxShapes)
	if shape == nil {
		shape, forms, cause = in.whole, nil, CauseTooManyShapes
	}
	if cause != "" {
		t.widened(cause, in.name)
	}
	return shape.RowOf(forms), true
}
