package mysql

import (
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/opcode"
	literal "github.com/pingcap/tidb/pkg/parser/test_driver"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// expression checks that node, which may be nil, depends on nothing but rows and
// the session's identity, and adds its subqueries to the block. Any kind of node
// that is not listed here is refused.
func (a *analysis) expression(node ast.ExprNode, s *scope) temporal {
	switch n := node.(type) {
	case nil, *literal.ValueExpr, *literal.ParamMarkerExpr, *ast.PositionExpr,
		*ast.TimeUnitExpr, *ast.TrimDirectionExpr, *ast.GetFormatSelectorExpr:
	case *ast.ColumnNameExpr:
		return a.resolve(n.Name, s).temporal
	case *ast.ParenthesesExpr:
		return a.expression(n.Expr, s)
	case *ast.RowExpr:
		return a.all(s, n.Values...)
	case *ast.SetCollationExpr:
		a.expression(n.Expr, s)
	case *ast.UnaryOperationExpr:
		return a.expression(n.V, s)
	case *ast.BinaryOperationExpr:
		if both := a.all(s, n.L, n.R); n.Op != opcode.LogicAnd && n.Op != opcode.LogicOr {
			a.mix(both)
		}
	case *ast.BetweenExpr:
		a.mix(a.all(s, n.Expr, n.Left, n.Right))
	case *ast.PatternInExpr:
		a.mix(a.all(s, n.Expr, n.Sel) | a.all(s, n.List...))
	case *ast.CompareSubqueryExpr:
		a.mix(a.all(s, n.L, n.R))
	case *ast.PatternLikeOrIlikeExpr:
		a.all(s, n.Expr, n.Pattern)
	case *ast.PatternRegexpExpr:
		a.all(s, n.Expr, n.Pattern)
	case *ast.IsTruthExpr:
		a.expression(n.Expr, s)
	case *ast.IsNullExpr:
		a.testsNull()
		a.expression(n.Expr, s)
	case *ast.CaseExpr:
		return a.choice(n, s)
	case *ast.ExistsSubqueryExpr:
		a.expression(n.Sel, s)
	case *ast.SubqueryExpr:
		return a.subquery(n, s)
	case *ast.FuncCastExpr:
		return a.cast(n, a.expression(n.Expr, s))
	case *ast.FuncCallExpr:
		return a.call(n, s)
	case *ast.AggregateFuncExpr:
		return a.aggregate(n, s)
	case *ast.WindowFuncExpr:
		s.windowed = true
		a.window(&n.Spec, s)
		return a.overRows(n.Name, a.all(s, n.Args...), s)
	default:
		a.refuseExpression(node, s)
	}
	return 0
}

func (a *analysis) refuseExpression(node ast.ExprNode, s *scope) {
	switch n := node.(type) {
	case *ast.VariableExpr:
		a.refuse(query.Reads, "it reads a variable")
	case *ast.MatchAgainst:
		a.refuse(query.Reads, "it has a full-text search, whose scores depend on the state of the index")
		a.expression(n.Against, s)
	case *ast.DefaultExpr:
		a.refuse(query.Writes, "it calls DEFAULT, which may read the clock or use a sequence")
	case *ast.TableNameExpr:
		a.refuse(query.Writes, "it uses a sequence")
	default:
		a.notUnderstood()
	}
}

func (a *analysis) all(s *scope, nodes ...ast.ExprNode) (t temporal) {
	for _, node := range nodes {
		t |= a.expression(node, s)
	}
	return t
}

func (a *analysis) testsNull() {
	if a.session.autoIsNull {
		a.refuse(query.Reads, "it has IS NULL, which under sql_auto_is_null finds the connection's last insert")
	}
}

func (a *analysis) choice(n *ast.CaseExpr, s *scope) temporal {
	compared, chosen := a.expression(n.Value, s), a.expression(n.ElseClause, s)
	for _, when := range n.WhenClauses {
		compared |= a.expression(when.Expr, s)
		chosen |= a.expression(when.Result, s)
	}
	a.mix(compared)
	return a.mix(chosen)
}

func (a *analysis) subquery(n *ast.SubqueryExpr, s *scope) (t temporal) {
	var r result
	a.query(n.Query, s.inner(), &r)
	s.lowered.Subqueries = append(s.lowered.Subqueries, r.selects...)
	for _, c := range r.columns {
		t |= c.temporal
	}
	return t
}

func (a *analysis) aggregate(n *ast.AggregateFuncExpr, s *scope) temporal {
	foreign := s.foreign
	args := a.all(s, n.Args...)
	a.orderBy(n.Order, s)
	s.aggregated = true
	// An aggregate of an outer query's columns is computed in that query.
	for outer := s.outer; outer != nil && s.foreign != foreign; outer = outer.outer {
		outer.aggregated = true
	}
	return a.overRows(n.F, args, s)
}

// overRows checks an aggregate or window function.
func (a *analysis) overRows(name string, args temporal, s *scope) temporal {
	name = strings.ToLower(name)
	a.checkBuiltIn(name, overRowsFunctions[name] && a.session.has(name), s)
	if passesOn[name] {
		return a.mix(args)
	}
	return 0
}

func (a *analysis) checkBuiltIn(name string, isKnown bool, s *scope) {
	if !isKnown || slices.Contains(s.text.oddCalls, name) {
		a.refuse(query.Alters, "it calls %s, which is not known as a deterministic built-in function", name)
	}
}

func (a *analysis) call(n *ast.FuncCallExpr, s *scope) temporal {
	name := n.FnName.L
	switch {
	case n.Schema.O != "":
		a.refuse(query.Alters, "it calls the stored function %s.%s", n.Schema.O, n.FnName.O)
	case sequenceFunctions[name] && a.session.mariaDB:
		a.refuse(query.Writes, "it uses a sequence")
	case volatileFunctions[name], name == "unix_timestamp" && len(n.Args) == 0:
		a.refuse(query.Reads, "it calls %s, whose result can depend on the clock, chance or the connection", strings.ToUpper(name))
		a.checkBuiltIn(name, a.session.has(name), s)
	case name == "isnull":
		a.testsNull()
	case name == "point": // With other arguments, MariaDB looks for a stored function.
		a.checkBuiltIn(name, len(n.Args) == 2, s)
	default:
		a.checkBuiltIn(name, isDeterministic(name) && a.session.has(name), s)
	}
	args := make([]temporal, len(n.Args))
	for i, arg := range n.Args {
		args[i] = a.expression(arg, s)
	}
	return a.temporalCall(n, args)
}
