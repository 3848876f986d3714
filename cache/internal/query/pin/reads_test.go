package pin_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache/internal/query/pin"
)

var names = []string{"a", "b"}

// A row has no entry for a NULL.
type row map[pin.Column]int

// A world holds a random query and its tables. Each table is used once.
type world struct {
	*rand.Rand
	tables map[string][]map[string]int
	leaves map[*pin.Select][]*pin.Source
}

func (w *world) column(among []*pin.Source) pin.Column {
	return pin.Column{Source: among[w.IntN(len(among))], Name: names[w.IntN(2)]}
}

func (w *world) conditions(own, outer []*pin.Source) (all []pin.Equality) {
	for range w.IntN(3) {
		e := pin.Equality{Column: w.column(own)}
		if w.IntN(2) == 0 {
			e.Other = w.column(slices.Concat(own, outer))
		} else {
			e.Values = []pin.Value{{Constant: w.IntN(2)}, {Constant: w.IntN(2)}}[w.IntN(2):]
		}
		all = append(all, e)
	}
	return all
}

func (w *world) block(depth int, outer []*pin.Source) *pin.Select {
	source, leaves := w.source(depth, outer)
	b := &pin.Select{From: []*pin.Source{source}, Where: w.conditions(leaves, outer)}
	b.Outputs, w.leaves[b] = map[string]pin.Column{"a": w.column(leaves), "b": w.column(leaves)}, leaves
	if depth > 0 && w.IntN(3) == 0 {
		b.Subqueries = []*pin.Select{w.block(depth-1, slices.Concat(leaves, outer))}
	}
	return b
}

func (w *world) source(depth int, outer []*pin.Source) (s *pin.Source, leaves []*pin.Source) {
	s = new(pin.Source)
	switch choice := w.IntN(5); {
	case depth == 0 || choice == 0:
		name := strconv.Itoa(len(w.tables))
		s.Table, w.tables[name] = &pin.Table{Name: binlog.TableName{Name: name}}, nil
		for range w.IntN(4) {
			values := map[string]int{"a": w.IntN(3), "b": w.IntN(3)}
			maps.DeleteFunc(values, func(_ string, n int) bool { return n == 2 })
			w.tables[name] = append(w.tables[name], values)
		}
	case choice == 1:
		for range 1 + w.IntN(2) {
			s.Selects = append(s.Selects, w.block(depth-1, outer))
		}
	default:
		left, onLeft := w.source(depth-1, outer)
		right, onRight := w.source(depth-1, outer)
		leaves = slices.Concat(onLeft, onRight)
		s.Join = &pin.Join{Kind: pin.JoinKind(w.IntN(3)), Left: left, Right: right, On: w.conditions(leaves, outer)}
		return s, leaves
	}
	return s, []*pin.Source{s}
}

func holds(conditions []pin.Equality, r row) bool {
	return !slices.ContainsFunc(conditions, func(e pin.Equality) bool {
		n, known := r[e.Column]
		other, otherKnown := r[e.Other]
		return !known || (!otherKnown || n != other) && !slices.Contains(e.Values, pin.Value{Constant: n})
	})
}

func merged(a, b row) row {
	both := maps.Clone(a)
	maps.Copy(both, b)
	return both
}

// run keeps a row if its subquery has an even number of rows, which any change to that upsets.
func (w *world) run(b *pin.Select, outer row) []row {
	return slices.DeleteFunc(w.rows(b.From[0], outer), func(r row) bool {
		return !holds(b.Where, r) || len(b.Subqueries) > 0 && len(w.run(b.Subqueries[0], r))%2 == 1
	})
}

func (w *world) rows(s *pin.Source, outer row) (rows []row) {
	add := func(value func(name string) (int, bool)) {
		r := maps.Clone(outer)
		for _, name := range names {
			if n, ok := value(name); ok {
				r[pin.Column{Source: s, Name: name}] = n
			}
		}
		rows = append(rows, r)
	}
	if s.Join != nil {
		return join(s.Join, w.rows(s.Join.Left, outer), w.rows(s.Join.Right, outer))
	}
	if s.Table != nil {
		for _, values := range w.tables[s.Table.Name.Name] {
			add(func(name string) (n int, ok bool) { n, ok = values[name]; return n, ok })
		}
	}
	for _, branch := range s.Selects {
		for _, r := range w.run(branch, outer) {
			add(func(name string) (n int, ok bool) { n, ok = r[branch.Outputs[name]]; return n, ok })
		}
	}
	return rows
}

func join(j *pin.Join, left, right []row) (rows []row) {
	for _, l := range left {
		before := len(rows)
		for _, r := range right {
			if both := merged(l, r); holds(j.On, both) {
				rows = append(rows, both)
			}
		}
		if len(rows) == before && j.Kind != pin.Inner {
			rows = append(rows, l)
		}
	}
	for _, r := range right {
		if j.Kind == pin.Full && !slices.ContainsFunc(left, func(l row) bool { return holds(j.On, merged(l, r)) }) {
			rows = append(rows, r)
		}
	}
	return rows
}

func (w *world) result(b *pin.Select) (lines []string) {
	for _, r := range w.run(b, row{}) {
		var line []byte
		for _, leaf := range w.leaves[b] {
			for _, name := range names {
				n, known := r[pin.Column{Source: leaf, Name: name}]
				line = fmt.Append(line, n, known)
			}
		}
		lines = append(lines, string(line))
	}
	slices.Sort(lines)
	return lines
}

func TestRowsOutsideThePinsHaveNoEffectOnTheResult(t *testing.T) {
	telling := 0
	for seed := range uint64(4000) {
		w := &world{Rand: rand.New(rand.NewPCG(seed, 0)), tables: map[string][]map[string]int{}, leaves: map[*pin.Select][]*pin.Source{}}
		query := w.block(2, nil)
		before, reads, removed := w.result(query), pin.Reads(query), false
		if len(reads) != len(w.tables) {
			t.Fatalf("seed %d has %d tables and %d reads", seed, len(w.tables), len(reads))
		}
		for _, read := range reads {
			name := read.Table.Name.Name
			w.tables[name] = slices.DeleteFunc(w.tables[name], func(values map[string]int) bool {
				outside := slices.ContainsFunc(read.Pins, func(p pin.Pin) bool {
					n, known := values[p.Column]
					return !known || !slices.Contains(p.Values, pin.Value{Constant: n})
				})
				removed = removed || outside
				return outside
			})
			if after := w.result(query); !slices.Equal(before, after) {
				t.Fatalf("with seed %d, keeping only %+v changes %v to %v", seed, read, before, after)
			}
		}
		if removed && len(before) > 0 {
			telling++
		}
	}
	if telling < 300 {
		t.Errorf("only %d queries had both a result and rows outside their pins", telling)
	}
}

func TestPinPassesThroughAViewAJoinAndIntoASubquery(t *testing.T) {
	table := func(name string) *pin.Source {
		return &pin.Source{Table: &pin.Table{Name: binlog.TableName{Name: name}}}
	}
	users, orders, notes := table("users"), table("orders"), table("notes")
	id := pin.Column{Source: users, Name: "id"}
	byUser := func(s *pin.Source) []pin.Equality {
		return []pin.Equality{{Column: pin.Column{Source: s, Name: "user_id"}, Other: id}}
	}
	view := &pin.Source{Selects: []*pin.Select{{
		From:       []*pin.Source{{Join: &pin.Join{Kind: pin.Left, Left: users, Right: orders, On: byUser(orders)}}},
		Subqueries: []*pin.Select{{From: []*pin.Source{notes}, Where: byUser(notes)}},
		Outputs:    map[string]pin.Column{"who": id},
	}}}
	var found []string
	for _, read := range pin.Reads(&pin.Select{
		From:  []*pin.Source{view},
		Where: []pin.Equality{{Column: pin.Column{Source: view, Name: "who"}, Values: []pin.Value{{Param: 1}}}},
	}) {
		for _, p := range read.Pins {
			found = append(found, fmt.Sprintf("%s.%s=$%d", read.Table.Name, p.Column, p.Values[0].Param))
		}
	}
	if want := []string{"users.id=$1", "orders.user_id=$1", "notes.user_id=$1"}; !slices.Equal(found, want) {
		t.Errorf("the pins are %v", found)
	}
}
