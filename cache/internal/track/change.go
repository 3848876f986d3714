package track

import (
	"cmp"
	"slices"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/canon"
)

// Apply drops all that depends on what c changed. It returns the cause and the
// table's name if that was more than rows.
func (t *Tracker) Apply(c binlog.Change) (widened binlog.Cause, table string) {
	t.seq++
	in := t.tables[c.Table]
	switch {
	case c.Op == binlog.OpAll || c.Op > binlog.OpDelete:
		t.dropAll()
		return cmp.Or(c.Cause, binlog.CauseUnknownEvent), ""
	case in == nil:
		return "", ""
	case c.Op == binlog.OpTable:
		t.dropTable(in)
		return cmp.Or(c.Cause, binlog.CauseUnknownEvent), in.name
	}
	t.touch(in)
	for _, s := range in.shapes {
		widened = cmp.Or(t.applyRow(s, c), widened)
	}
	return widened, in.name
}

func (t *Tracker) applyRow(s *Shape, c binlog.Change) (widened binlog.Cause) {
	before, after := t.forms[0][:0], t.forms[1][:0]
	var lostBefore, lostAfter binlog.Cause
	if c.Op == binlog.OpDelete || c.Op == binlog.OpUpdate && !slices.Equal(c.Old, c.New) {
		before, lostBefore = appendForms(before, s, c.Old, c.Cause)
	}
	if c.Op != binlog.OpDelete {
		after, lostAfter = appendForms(after, s, c.New, c.Cause)
	}
	t.forms = [2][]string{before, after}

	if widened = cmp.Or(lostBefore, lostAfter); widened != "" {
		t.dropShape(s, lostAfter != "")
	} else if len(before) > 0 && !slices.Equal(before, after) {
		t.changeRow(s, before, false)
	}
	if len(after) > 0 && lostAfter == "" {
		t.changeRow(s, after, true)
	}
	return widened
}

// appendForms appends the forms of a shape's columns in row, or says why it cannot.
func appendForms(forms []string, s *Shape, row binlog.Row, cause binlog.Cause) ([]string, binlog.Cause) {
	for _, column := range s.columns {
		field, ok := row.Field(column.Name)
		if !ok {
			return forms, cmp.Or(cause, binlog.CauseMissingValue)
		}
		form, ok := canon.OfField(column.Kind, field)
		if !ok {
			return forms, CauseUnknownEquality
		}
		forms = append(forms, form)
	}
	return forms, ""
}

// Invalidate drops what depends on rows. Dependencies by entirely different
// columns stay: the caller has not given their values, and dropping them all
// would empty a cache on every write.
func (t *Tracker) Invalidate(rows Rows) {
	t.seq++
	in := t.table(rows.Table)
	if in == nil {
		return
	}
	if len(rows.Columns) == 0 {
		t.dropTable(in)
		return
	}
	t.touch(in)
	terms, _ := t.terms(in, rows.Columns)
	for _, s := range in.shapes {
		var forms []string
		shared := false
		for _, term := range terms {
			if slices.Contains(s.columns, term.column) {
				shared = true
				if form, ok := formOfArg(term.column.Kind, rows.Args[term.part]); ok {
					forms = append(forms, form)
				}
			}
		}
		if len(forms) == len(s.columns) {
			t.changeRow(s, forms, true)
		} else if shared {
			t.dropShape(s, true)
			t.widened(binlog.CauseMissingValue, in.name)
		}
	}
}

// DropRow drops what depends on a row of a private shape, but for its owner's entry.
func (t *Tracker) DropRow(row Target) {
	t.seq++
	t.touch(row.shape.table)
	t.dropRow(row)
}

// DropPrivate drops all that depends on a private shape.
func (t *Tracker) DropPrivate(b Binding) {
	t.seq++
	t.dropTable(b.table)
}

func (t *Tracker) changeRow(s *Shape, forms []string, exists bool) {
	t.dropRow(s.RowOf(forms))
	for _, owner := range s.owners {
		owner.RowChanged(forms, exists)
	}
}

func (t *Tracker) dropRow(row Target) {
	row.shape.rowChanged = t.seq
	t.recent.add(row.hash, t.seq)
	if row.shape.token != nil {
		t.index.drop(row.hash)
	}
}

// touch drops what depends on all of a table because one of its rows changed.
func (t *Tracker) touch(in *table) {
	if in.whole.token != nil {
		t.index.drop(in.whole.Table().hash)
	}
	t.dropShape(in.whole, false)
}

func (t *Tracker) dropShape(s *Shape, unknownRows bool) {
	s.dropped = t.seq
	if t.onDrop != nil && (s.token != nil || len(s.owners) > 0) {
		t.onDrop(s.shared)
	}
	if s.token != nil {
		s.token.void.Store(true)
		s.token = nil
	}
	for _, owner := range s.owners {
		owner.AllChanged(unknownRows)
	}
}

func (t *Tracker) dropTable(in *table) {
	t.dropShape(in.whole, true)
	for _, s := range in.shapes {
		t.dropShape(s, true)
	}
}

func (t *Tracker) dropAll() {
	t.allDropped = t.seq
	for _, in := range t.tables {
		t.dropTable(in)
	}
	for _, in := range t.private {
		t.dropTable(in)
	}
}
