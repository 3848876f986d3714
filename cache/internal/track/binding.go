package track

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/canon"
)

// A Binding ties the parts of a cache's keys to columns. It never changes, and
// its methods need no lock.
type Binding struct {
	*Shape
	// Parts holds, for each column of the shape, the part of the key that goes with it.
	Parts []int
	// Cause says why the shape lacks some of the columns, if it does.
	Cause binlog.Cause
}

// Bind makes owner an owner of the given columns of a table. For the same
// arguments it returns the same shape until the table's description changes.
func (t *Tracker) Bind(written string, columns []string, owner Owner) (Binding, error) {
	if err := t.Check(written, columns); err != nil {
		return Binding{}, err
	}
	in := t.table(written)
	terms, cause := t.terms(in, columns)
	b := Binding{Cause: cause}
	var usable []binlog.Column
	for _, term := range terms {
		usable, b.Parts = append(usable, term.column), append(b.Parts, term.part)
	}
	b.Shape = in.shape(usable, math.MaxInt)
	if len(usable) > 0 && !slices.Contains(b.owners, owner) {
		b.owners = append(b.owners, owner)
	}
	return b, nil
}

// Check returns an error unless the table is known and has each of the columns.
func (t *Tracker) Check(written string, columns []string) error {
	in := t.table(written)
	switch {
	case in == nil && t.followsFeed:
		return fmt.Errorf("the feed does not watch table %q; add it to the feed's Tables", written)
	case in == nil:
		return fmt.Errorf("%q is not a table's name; write table or schema.table", written)
	}
	var seen []binlog.Column
	for _, name := range columns {
		column, ok := t.column(in, name)
		if !ok {
			return fmt.Errorf("table %s has no column %q", in.name, name)
		}
		if slices.Contains(seen, column) {
			return fmt.Errorf("column %q is listed twice", name)
		}
		seen = append(seen, column)
	}
	return nil
}

// BindPrivate returns a shape that is in no table of the database, for a cache
// whose keys are not either. Only DropRow and a change of everything reach it.
// For the same name it returns the same shape.
func (t *Tracker) BindPrivate(name string, owner Owner) Binding {
	i := slices.IndexFunc(t.private, func(in *table) bool { return in.name == name })
	if i < 0 {
		i, t.private = len(t.private), append(t.private, t.newTable(name, nil, t.allDropped))
	}
	shape := t.private[i].shape([]binlog.Column{{}}, 1)
	shape.owners = append(shape.owners, owner)
	return Binding{Shape: shape}
}

// Forms returns the canonical forms of a key's parts, in the order of Parts.
func (b Binding) Forms(parts []canon.Arg) ([]string, bool) {
	forms := make([]string, len(b.Parts))
	for i, part := range b.Parts {
		var ok bool
		if forms[i], ok = formOfArg(b.columns[i].Kind, parts[part]); !ok {
			return nil, false
		}
	}
	return forms, true
}

// TableName returns the table's name, for messages.
func (b Binding) TableName() string { return b.table.name }

// Unbind undoes every binding of owner.
func (t *Tracker) Unbind(owner Owner) {
	for _, in := range slices.AppendSeq(slices.Clone(t.private), maps.Values(t.tables)) {
		for _, s := range in.shapes {
			s.owners = slices.DeleteFunc(s.owners, func(held Owner) bool { return held == owner })
		}
	}
}
