package mysql

import (
	"slices"
	"strconv"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/freshet-cache/freshet/cache/internal/query"
	"github.com/freshet-cache/freshet/cache/internal/query/pin"
)

// maxColumns bounds what "*" can grow to in nested subqueries.
const maxColumns = 4096

// A result is a lowered query: one block, or the branches of a set operation.
// Its columns are known by their places, since branches name them differently.
type result struct {
	selects []*pin.Select
	columns []column
}

func placeName(i int) string { return strconv.Itoa(i) }

// query adds the branches of node to a result.
func (a *analysis) query(node ast.Node, env environment, into *result) {
	switch n := node.(type) {
	case *ast.SelectStmt:
		if a.spend(&a.blocks, maxBlocks, "SELECTs") {
			a.selectBlock(n, env.with(n.With), into)
		}
	case *ast.SetOprStmt:
		a.branches([]ast.Node{n.SelectList}, n.OrderBy, n.Limit, env.with(n.With), into)
	case *ast.SetOprSelectList:
		a.branches(n.Selects, n.OrderBy, n.Limit, env.with(n.With), into)
	case *ast.SubqueryExpr:
		a.query(n.Query, env, into)
	default:
		a.refuse(query.Alters, "it is not a plain query")
	}
}

func (a *analysis) branches(nodes []ast.Node, order *ast.OrderByClause, limit *ast.Limit, env environment, into *result) {
	first := len(into.selects)
	for _, node := range nodes {
		a.query(node, env, into)
	}
	if limit != nil {
		result{selects: into.selects[first:]}.forgetOutputs()
	}
	if order == nil {
		return
	}
	s := newScope(env)
	s.columns, s.doubtful = into.columns, true
	a.orderBy(order, s)
	if len(s.lowered.Subqueries) > 0 {
		into.selects = append(into.selects, s.lowered)
	}
	// After "(SELECT …)" the server may take the clause for that block's own.
	if s.aggregated || s.windowed {
		result{selects: into.selects[first:]}.forgetOutputs()
	}
}

func (r result) forgetOutputs() {
	for _, branch := range r.selects {
		branch.Outputs = nil
	}
}

func (a *analysis) selectBlock(n *ast.SelectStmt, env environment, into *result) {
	if n.Kind == ast.SelectStmtKindValues || n.Fields == nil || n.SelectIntoOpt != nil {
		a.notUnderstood()
		return
	}
	s := newScope(env)
	if n.From != nil {
		from := a.source(n.From.TableRefs, s)
		s.lowered.From, s.columns = []*pin.Source{from.source}, from.columns
	}
	columns := a.fields(n.Fields.Fields, s)
	if n.Where != nil {
		a.expression(n.Where, s)
		s.lowered.Where = a.equalities(n.Where, s)
	}

	s.seesAliases = true
	grouped := a.groupBy(n.GroupBy, columns, s)
	if n.Having != nil {
		a.expression(n.Having.Expr, s)
	}
	for i := range n.WindowSpecs {
		a.window(&n.WindowSpecs[i], s)
	}
	a.orderBy(n.OrderBy, s)

	if n.Limit == nil && !s.windowed {
		s.lowered.Outputs = make(map[string]pin.Column)
		for i, c := range columns {
			if s.owns(c.ref) && (!s.aggregated || slices.Contains(grouped, c.ref)) {
				s.lowered.Outputs[placeName(i)] = c.ref
			}
		}
	}
	a.addBranch(into, s.lowered, columns)
}

func (a *analysis) fields(fields []*ast.SelectField, s *scope) (columns []column) {
	for _, field := range fields {
		if len(columns) > maxColumns {
			a.refuse(query.Alters, "it selects more than %d columns", maxColumns)
			break
		}
		if field.WildCard != nil {
			columns = append(columns, a.expand(field.WildCard, s)...)
			continue
		}
		var c column
		if name, ok := field.Expr.(*ast.ColumnNameExpr); ok {
			c = a.resolve(name.Name, s)
			c.name = name.Name.Name.O
		} else {
			c.temporal = a.expression(field.Expr, s)
		}
		if field.AsName.O != "" {
			c.name = field.AsName.O
		}
		columns, s.aliases = append(columns, c), append(s.aliases, c)
	}
	return columns
}

// groupBy returns the columns by whose values whole groups can be left out.
func (a *analysis) groupBy(clause *ast.GroupByClause, selected []column, s *scope) (grouped []pin.Column) {
	if clause == nil {
		return nil
	}
	s.aggregated = true
	for _, item := range clause.Items {
		switch n := item.Expr.(type) {
		case *ast.ColumnNameExpr:
			grouped = append(grouped, a.resolve(n.Name, s).ref)
		case *ast.PositionExpr:
			if n.P == nil && 1 <= n.N && n.N <= len(selected) {
				grouped = append(grouped, selected[n.N-1].ref)
			}
		default:
			a.expression(n, s)
		}
	}
	if clause.Rollup {
		return nil
	}
	return grouped
}

func (a *analysis) orderBy(clause *ast.OrderByClause, s *scope) {
	if clause != nil {
		a.items(clause.Items, s)
	}
}

func (a *analysis) items(items []*ast.ByItem, s *scope) {
	for _, item := range items {
		a.expression(item.Expr, s)
	}
}

func (a *analysis) window(spec *ast.WindowSpec, s *scope) {
	if spec.PartitionBy != nil {
		a.items(spec.PartitionBy.Items, s)
	}
	a.orderBy(spec.OrderBy, s)
	if spec.Frame != nil {
		a.expression(spec.Frame.Extent.Start.Expr, s)
		a.expression(spec.Frame.Extent.End.Expr, s)
	}
}

// addBranch keeps a column's family only while all branches agree, as the server otherwise converts its values.
func (a *analysis) addBranch(into *result, branch *pin.Select, columns []column) {
	into.selects = append(into.selects, branch)
	if into.columns == nil {
		for _, c := range columns {
			into.columns = append(into.columns, column{name: c.name, family: c.family, temporal: c.temporal})
		}
		return
	}
	if len(columns) != len(into.columns) {
		a.refuse(query.Reads, "the branches of its UNION differ in their number of columns")
		return
	}
	for i, c := range columns {
		merged := &into.columns[i]
		if merged.family != c.family {
			merged.family = family{}
		}
		merged.temporal = a.mix(merged.temporal | c.temporal)
	}
}

// asRelation makes a result an item of a FROM clause. Its columns take the names, if there are any.
func (a *analysis) asRelation(r result, names []string) (*pin.Source, []column) {
	source := &pin.Source{Selects: r.selects}
	columns := slices.Clone(r.columns)
	if len(names) > 0 && len(names) != len(columns) {
		a.refuse(query.Reads, "a view or CTE that it reads has more or fewer columns than names for them")
		names = nil
	}
	for i := range columns {
		if columns[i].ref = (pin.Column{Source: source, Name: placeName(i)}); len(names) > 0 {
			columns[i].name = names[i]
		}
	}
	return source, columns
}

func namesOf(identifiers []ast.CIStr) (names []string) {
	for _, identifier := range identifiers {
		names = append(names, identifier.O)
	}
	return names
}
