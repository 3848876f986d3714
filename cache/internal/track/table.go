package track

import (
	"hash/maphash"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/shared"
)

// Each shape costs every change of its table a look-up.
const maxShapes = 64

type table struct {
	name   string        // for messages
	def    *binlog.Table // nil without a feed
	whole  *Shape        // of no columns: it changes when anything in the table does
	shapes []*Shape
	source *shared.Source // nil unless the tracker shares
}

// newTable makes a table of the catalog or, without def, one that has only a name.
func (t *Tracker) newTable(name string, def *binlog.Table, changed Seq) *table {
	made := &table{name: name, def: def}
	if t.shares && def != nil {
		made.source = &shared.Source{Table: def.Name}
	} else if t.shares {
		made.source = &shared.Source{Cache: name}
	}
	made.whole = newShape(made, nil, changed)
	return made
}

// shape finds or makes the shape of columns, which are in order of their names.
func (t *table) shape(columns []binlog.Column, limit int) *Shape {
	if len(columns) == 0 {
		return t.whole
	}
	for _, s := range t.shapes {
		if slices.Equal(s.columns, columns) {
			return s
		}
	}
	if len(t.shapes) >= limit {
		return nil
	}
	// The shape has missed the table's changes so far, so all of them count against it.
	s := newShape(t, columns, t.whole.dropped)
	t.shapes = append(t.shapes, s)
	return s
}

// retire makes every target in the table count as changed for good.
func (t *table) retire() {
	t.whole.dropped = math.MaxUint64
	for _, s := range t.shapes {
		s.dropped = math.MaxUint64
	}
}

// A Shape is a set of columns by which rows of one table are looked up.
type Shape struct {
	table   *table
	columns []binlog.Column
	id      uint64
	shared  *shared.Shape // nil unless the tracker shares

	dropped    Seq    // when all its targets last changed at once
	rowChanged Seq    // when any one of them last did
	token      *token // held by the guards made since dropped; nil if none
	owners     []Owner
}

func newShape(t *table, columns []binlog.Column, dropped Seq) *Shape {
	s := &Shape{table: t, columns: columns, id: rand.Uint64(), dropped: dropped}
	if t.source != nil {
		names := make([]string, len(columns))
		for i, column := range columns {
			names[i] = column.Name
		}
		s.shared = shared.NewShape(*t.source, names)
	}
	return s
}

// A token voids any number of guards in one step.
type token struct {
	void  atomic.Bool
	shape *Shape
}

// An Owner keeps entries under keys that are the values of a shape's columns.
type Owner interface {
	// RowChanged names a row by the forms of those values. It exists unless the
	// change removed it. The owner must not keep forms.
	RowChanged(forms []string, exists bool)
	// AllChanged says that any row may have changed, and whether there may be
	// new ones that RowChanged will not name.
	AllChanged(unknownRows bool)
}

// A Target is what an entry depends on. Its methods need no lock.
type Target struct {
	shape *Shape
	hash  uint64
	marks shared.Marks // from which hash is made, if the tracker shares
}

var formSeed = maphash.MakeSeed()

// HashForms returns a hash of the forms of a row's values.
func HashForms(forms []string) (hash uint64) {
	for _, form := range forms {
		hash = hash*0x9e3779b97f4a7c15 + maphash.String(formSeed, form)
	}
	return hash
}

// Row returns the target for the rows whose values have the given hash. Two rows
// that share a hash are only dropped together. It needs no lock.
func (s *Shape) Row(hash uint64) Target { return Target{shape: s, hash: hash ^ s.id} }

// RowOf returns the target for the rows whose values have the given forms. It needs no lock.
func (s *Shape) RowOf(forms []string) Target {
	if s.shared != nil {
		return s.byMarks(shared.MarksOf(forms))
	}
	return s.Row(HashForms(forms))
}

// Table returns the target for all of the shape's table. It needs no lock.
func (s *Shape) Table() Target { return s.table.whole.Row(0) }

func (t Target) isTable() bool { return t.shape == t.shape.table.whole }
