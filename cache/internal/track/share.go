package track

import (
	"hash/maphash"
	"slices"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/shared"
)

// Share makes every target one that can be taken to another process. It must
// be called before any other method.
func (t *Tracker) Share() { t.shares = true }

// Shares reports whether Share has been called. It needs no lock.
func (t *Tracker) Shares() bool { return t.shares }

// OnDrop has a tracker that shares report each shape that changes as a whole
// while entries may depend on it.
func (t *Tracker) OnDrop(dropped func(*shared.Shape)) { t.onDrop = dropped }

// DropShared repeats what another process's OnDrop has reported.
func (t *Tracker) DropShared(shape *shared.Shape) {
	if target, ok := t.adopt(shared.Dependency{Shape: shape}); ok {
		t.seq++
		t.dropShape(target.shape, true)
	}
}

func (s *Shape) byMarks(marks shared.Marks) Target {
	target := s.Row(0)
	if len(s.columns) > 0 {
		target.hash, target.marks = target.hash^maphash.Comparable(formSeed, marks), marks
	}
	return target
}

// KeyRow returns the target for a key of a private shape, in a tracker that shares.
// It needs no lock.
func (s *Shape) KeyRow(parts []string) Target { return s.byMarks(shared.Marks{shared.Hash(parts...)}) }

// Dependency returns the target as other processes know it, in a tracker that shares.
func (t Target) Dependency() shared.Dependency {
	return shared.Dependency{Shape: t.shape.shared, Marks: t.marks}
}

// Adopt undoes Target.Dependency, or reports false if changes to one of
// dependencies cannot be seen here.
func (t *Tracker) Adopt(dependencies []shared.Dependency) (targets []Target, ok bool) {
	for _, d := range dependencies {
		target, ok := t.adopt(d)
		// Nothing passes on the invalidations of a cache whose owner has left.
		if !ok || d.Source.Cache != "" && len(target.shape.table.shapes[0].owners) == 0 {
			return nil, false
		}
		targets = append(targets, target)
	}
	return targets, true
}

func (t *Tracker) adopt(d shared.Dependency) (Target, bool) {
	in := t.tables[d.Source.Table]
	if d.Source.Cache != "" {
		i := slices.IndexFunc(t.private, func(in *table) bool { return *in.source == d.Source })
		if i < 0 {
			return Target{}, false
		} else if in = t.private[i]; len(d.Columns) > 0 {
			return in.shapes[0].byMarks(d.Marks), true
		}
	}
	if in == nil {
		return Target{}, false
	}
	var columns []binlog.Column
	for _, name := range d.Columns {
		i := slices.IndexFunc(in.def.Columns, func(c binlog.Column) bool { return c.Name == name })
		if i < 0 || !in.def.Columns[i].Watched {
			return Target{}, false
		}
		columns = append(columns, in.def.Columns[i])
	}
	if shape := in.shape(columns, maxShapes); shape != nil {
		return shape.byMarks(d.Marks), true
	}
	t.widened(CauseTooManyShapes, in.name)
	return in.whole.Table(), true
}
