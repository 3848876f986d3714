package mysql

import (
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/freshet-cache/freshet/cache/internal/query"
	"github.com/freshet-cache/freshet/cache/internal/query/pin"
)

// A cte is a common table expression, and heads the list of those that can be named where it can.
type cte struct {
	*ast.CommonTableExpression
	clause *ast.WithClause
	// env is that of its definition. It has the earlier CTEs, and not this one.
	env environment

	lowering *result // not nil while its query is being lowered
	recurs   bool
}

func (env environment) with(clause *ast.WithClause) environment {
	// The parser gives the clause of a block in parentheses to the list around it too.
	if clause == nil || env.ctes != nil && env.ctes.clause == clause {
		return env
	}
	for _, definition := range clause.CTEs {
		env.ctes = &cte{CommonTableExpression: definition, clause: clause, env: env}
	}
	return env
}

// findCTE returns nil if name is that of a table or view.
func (a *analysis) findCTE(name *ast.TableName, env environment) *cte {
	if name.Schema.O != "" {
		return nil
	}
	isNamed := func(c *ast.CommonTableExpression) bool { return strings.EqualFold(c.Name.O, name.Name.O) }
	for c := env.ctes; c != nil; c = c.env.ctes {
		switch {
		case isNamed(c.CommonTableExpression):
			if !a.session.mariaDB && a.session.fold(c.Name.O) != a.session.fold(name.Name.O) {
				a.refuse(query.Writes, "it spells the name of the CTE %s in two ways", c.Name.O)
			}
			return c
		case c.lowering != nil && c.clause.IsRecursive && slices.ContainsFunc(c.clause.CTEs[slices.Index(c.clause.CTEs, c.CommonTableExpression):], isNamed):
			// To MariaDB that is the CTE, and to MySQL a table.
			a.refuse(query.Alters, "its recursive CTE %s names one that is defined after it", c.Name.O)
			return c
		}
	}
	return nil
}

// useCTE lowers the query anew, since each use has pins of its own.
func (a *analysis) useCTE(c *cte) (*pin.Source, []column) {
	if c.lowering != nil {
		c.recurs = true
		// Its rows come from the other branches. Their types are not all known yet.
		source, columns := a.asRelation(result{columns: c.lowering.columns}, namesOf(c.ColNameList))
		for i := range columns {
			columns[i].family = family{}
		}
		return source, columns
	}
	env := c.env
	if c.clause.IsRecursive {
		env.ctes = c
	}
	var r result
	c.lowering = &r
	a.query(c.Query, env.withDoubts(), &r)
	if c.lowering = nil; c.recurs {
		r.forgetOutputs() // A row that the reader filters out may lead to one that it keeps.
	}
	return a.asRelation(r, namesOf(c.ColNameList))
}
