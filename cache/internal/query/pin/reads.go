package pin

import (
	"maps"
	"slices"
	"strings"
)

// facts say of columns that a row in which they hold none of the values, or
// NULL, has no effect on the result. That NULL counts is what lets a fact pass
// down through an outer join: a row that it hides can at most change whether a
// padded row appears, which the same fact hides too.
type facts map[Column][]Value

// Reads returns every use of a table in a query.
func Reads(query *Select) []Read {
	var s solver
	s.block(query, facts{})
	return s.reads
}

type solver struct {
	reads []Read
}

func (s *solver) block(b *Select, known facts) {
	conditions := slices.Clone(b.Where)
	for _, source := range b.From {
		conditions = appendCertain(conditions, source)
	}
	known = known.with(conditions)
	for _, source := range b.From {
		s.source(source, known)
	}
	for _, subquery := range b.Subqueries {
		s.block(subquery, known)
	}
}

// appendCertain adds the conditions that every row of source satisfies.
func appendCertain(conditions []Equality, source *Source) []Equality {
	switch join := source.Join; {
	case join == nil || join.Kind == Full:
		return conditions
	case join.Kind == Left:
		return appendCertain(conditions, join.Left)
	default:
		return appendCertain(appendCertain(append(conditions, join.On...), join.Left), join.Right)
	}
}

// source needs known to include what appendCertain says of it.
func (s *solver) source(source *Source, known facts) {
	switch join := source.Join; {
	case source.Table != nil:
		s.reads = append(s.reads, Read{Table: *source.Table, Pins: known.pinsOf(source)})
	case join == nil:
		for _, branch := range source.Selects {
			s.block(branch, known.inside(source, branch))
		}
	case join.Kind == Inner:
		s.source(join.Left, known)
		s.source(join.Right, known)
	case join.Kind == Left:
		s.source(join.Left, known)
		s.source(join.Right, known.with(appendCertain(slices.Clone(join.On), join.Right)))
	default:
		s.source(join.Left, known.with(appendCertain(nil, join.Left)))
		s.source(join.Right, known.with(appendCertain(nil, join.Right)))
	}
}

// with returns f and all that follows from conditions.
func (f facts) with(conditions []Equality) facts {
	f = maps.Clone(f)
	for learnt := true; learnt; {
		learnt = false
		for _, c := range conditions {
			if c.Other.Source == nil {
				learnt = f.learn(c.Column, c.Values) || learnt
			} else {
				learnt = f.learn(c.Column, f[c.Other]) || f.learn(c.Other, f[c.Column]) || learnt
			}
		}
	}
	return f
}

// learn keeps the shorter of two lists, since either alone is true.
func (f facts) learn(column Column, values []Value) bool {
	if len(values) == 0 || f[column] != nil && len(f[column]) <= len(values) {
		return false
	}
	f[column] = values
	return true
}

// inside adds what f says of a source's columns to the inputs of one of its branches.
func (f facts) inside(source *Source, branch *Select) facts {
	inner := maps.Clone(f)
	for _, pin := range f.pinsOf(source) {
		if input, ok := branch.Outputs[pin.Column]; ok {
			inner.learn(input, pin.Values)
		}
	}
	return inner
}

func (f facts) pinsOf(source *Source) (pins []Pin) {
	for column, values := range f {
		if column.Source == source {
			pins = append(pins, Pin{Column: column.Name, Values: values})
		}
	}
	slices.SortFunc(pins, func(a, b Pin) int { return strings.Compare(a.Column, b.Column) })
	return pins
}
