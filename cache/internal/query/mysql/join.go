package mysql

import (
	"cmp"
	"slices"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/freshet-cache/freshet/cache/internal/query"
	"github.com/freshet-cache/freshet/cache/internal/query/pin"
)

// An operand is a lowered part of a FROM clause.
type operand struct {
	source  *pin.Source
	columns []column
	// crossed is set if it has a join without a condition.
	crossed bool
}

// source adds the relations of node to s.
func (a *analysis) source(node ast.ResultSetNode, s *scope) operand {
	switch n := node.(type) {
	case *ast.Join:
		if n.Right == nil {
			return a.source(n.Left, s)
		}
		return a.join(n, s)
	case *ast.TableSource:
		return a.relation(n, s)
	default:
		a.notUnderstood()
		return operand{source: new(pin.Source)}
	}
}

func (a *analysis) relation(n *ast.TableSource, s *scope) operand {
	r := &relation{alias: n.AsName.O}
	var source *pin.Source
	if name, ok := n.Source.(*ast.TableName); ok {
		r.alias = cmp.Or(r.alias, name.Name.O)
		source = a.useName(name, s.environment, r)
	} else {
		env := s.environment
		if n.Lateral {
			env = s.sofar().inner()
		}
		var derived result
		a.query(n.Source, env, &derived)
		source, r.columns = a.asRelation(derived, namesOf(n.ColumnNames))
	}
	s.relations = append(s.relations, r)
	return operand{source: source, columns: r.columns}
}

// sofar returns a scope of the relations that have been lowered, some of which the server may hide.
func (s *scope) sofar() *scope {
	earlier := &scope{environment: s.environment, block: s.block, relations: s.relations, doubtful: true}
	for _, r := range s.relations {
		earlier.columns = append(earlier.columns, r.columns...)
	}
	return earlier
}

func (a *analysis) join(n *ast.Join, s *scope) operand {
	first := len(s.relations)
	left, right := a.source(n.Left, s), a.source(n.Right, s)
	hasCondition := n.On != nil || n.NaturalJoin || len(n.Using) > 0
	joined := operand{columns: slices.Concat(left.columns, right.columns), crossed: left.crossed || right.crossed || !hasCondition}
	a.checkGrouping(n, hasCondition && left.crossed, s)

	j := &pin.Join{Kind: pin.Inner}
	if n.Tp == ast.RightJoin {
		left, right = right, left
	}
	if n.Tp == ast.LeftJoin || n.Tp == ast.RightJoin {
		j.Kind = pin.Left
	}
	j.Left, j.Right = left.source, right.source
	switch {
	case n.On != nil:
		on := &scope{environment: s.environment, block: s.block, relations: s.relations[first:], columns: joined.columns}
		j.On = a.equalities(n.On.Expr, on)
		// A subquery in it may see the block's other tables before it sees an outer query's.
		on.environment = on.withDoubts()
		a.expression(n.On.Expr, on)
	case hasCondition:
		joined.columns, j.On = a.coalesce(n, left.columns, right.columns)
	}
	if len(joined.columns) > maxColumns {
		a.refuse(query.Alters, "its tables have more than %d columns together", maxColumns)
		joined.columns = nil
	}
	joined.source = &pin.Source{Join: j}
	return joined
}

// checkGrouping finds chains that the parser may have grouped otherwise than the
// server does: it moves a join without a condition into the join that follows it.
// That is harmless among left and inner joins whose names cannot lead outwards.
func (a *analysis) checkGrouping(n *ast.Join, afterCross bool, s *scope) {
	nested, ok := n.Right.(*ast.Join)
	leansRight := ok && !nested.ExplicitParens && n.On == nil && (n.NaturalJoin || n.StraightJoin)
	if leansRight || afterCross && (s.text.hasSidedJoins || s.outer != nil) {
		a.unpinned = true
	}
}

// coalesce joins by USING or NATURAL. The common columns come first, and are those of the side that is kept.
func (a *analysis) coalesce(n *ast.Join, kept, other []column) (columns []column, on []pin.Equality) {
	var listed []column
	for _, name := range n.Using {
		listed = append(listed, column{name: name.Name.O})
	}
	isCommon := func(c column) bool {
		if !n.NaturalJoin {
			return named(listed, c.name) != nil
		}
		both := slices.Concat(named(kept, c.name), named(other, c.name))
		// The servers differ on invisible columns, and a name that they make up could match.
		a.unpinned = a.unpinned || c.name == "" || len(both) > 1 && c.invisible
		return c.name != "" && named(kept, c.name) != nil && named(other, c.name) != nil
	}
	var rest []column
	for _, c := range kept {
		if !isCommon(c) {
			rest = append(rest, c)
			continue
		}
		for _, partner := range named(other, c.name) {
			a.include(c.volatile, "")
			a.include(partner.volatile, "")
			a.mix(c.temporal | partner.temporal)
			if on = append(on, equalColumns(c, partner)...); c.family != partner.family {
				c.family = family{}
			}
		}
		columns = append(columns, c)
	}
	return slices.Concat(columns, rest, slices.DeleteFunc(slices.Clone(other), isCommon)), on
}
