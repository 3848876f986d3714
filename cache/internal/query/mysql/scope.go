package mysql

import (
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/freshet-cache/freshet/cache/internal/query"
	"github.com/freshet-cache/freshet/cache/internal/query/pin"
)

// A column belongs to a table or to a query's result.
type column struct {
	name string // empty where the server makes one up
	// ref has no Source if the column is an expression, or it is not sure which one it is.
	ref       pin.Column
	family    family
	temporal  temporal
	invisible bool
	volatile  verdict // on reading it
}

// A relation is a table, view, CTE or subquery in a FROM clause.
type relation struct {
	schema  string // empty for a CTE or subquery
	alias   string
	columns []column
}

// An environment is what a query takes from the text around it.
type environment struct {
	text   *parsed
	schema string
	ctes   *cte
	outer  *scope
	inView bool
}

// A block is a SELECT that is being lowered.
type block struct {
	lowered    *pin.Select
	aliases    []column
	aggregated bool
	windowed   bool
	// foreign counts the references that may lead out of the block.
	foreign int
}

// A scope holds the columns that one clause of a block can name.
type scope struct {
	environment
	*block
	relations []*relation
	// columns are those that need no qualifier, in the order of "*".
	columns     []column
	seesAliases bool
	// doubtful is set if the server may not look here or further out.
	doubtful bool
}

func newScope(env environment) *scope {
	return &scope{environment: env, block: &block{lowered: new(pin.Select)}}
}

// inner returns the environment of a subquery.
func (s *scope) inner() environment {
	env := s.environment
	env.outer = s
	return env
}

// withDoubts returns env such that no name in an outer query counts as sure.
func (env environment) withDoubts() environment {
	env.outer = &scope{environment: env, block: new(block), doubtful: true}
	return env
}

// implicitColumns exist without being listed.
var implicitColumns = setOf("_rowid row_start row_end")

// resolve finds a column from the innermost scope outwards. Where the server
// could choose between several, the answer is none of them, with the dangers of all.
func (a *analysis) resolve(name *ast.ColumnName, from *scope) column {
	var candidates []column
	sure := true
	for s := from; s != nil; s = s.outer {
		visible, exact := a.visible(name, s)
		found := named(visible, name.Name.O)
		sure = sure && exact && !s.doubtful
		candidates = append(candidates, found...)
		if name.Table.O == "" && (s.seesAliases || s != from) {
			candidates = append(candidates, named(s.aliases, name.Name.O)...)
		}
		if len(found) > 0 && sure {
			break
		}
		s.foreign++
		if len(visible) > 0 && (!isASCII(name.Name.O) || implicitColumns[name.Name.L]) {
			sure = false
		}
		for _, c := range visible {
			if c.name == "" {
				candidates = append(candidates, c)
			}
			sure = sure && c.name != "" && isASCII(c.name)
		}
	}
	if len(candidates) == 0 {
		// It may be a word to which only the server gives a meaning.
		a.refuse(query.Reads, "no table that it reads is known to have the column %s", name.Name.O)
		return column{}
	}
	resolved := candidates[0]
	for _, c := range candidates {
		a.include(c.volatile, "")
		sure = sure && c.ref == resolved.ref
		resolved.temporal |= c.temporal
	}
	if !sure {
		resolved.ref, resolved.family = pin.Column{}, family{}
	}
	return resolved
}

// visible returns the columns that a name's qualifiers allow, and whether it is sure that they do.
func (a *analysis) visible(name *ast.ColumnName, s *scope) (columns []column, exact bool) {
	if name.Table.O == "" {
		return s.columns, true
	}
	var near []column
	for _, r := range s.relations {
		switch {
		case !strings.EqualFold(r.alias, name.Table.O):
		case a.session.fold(r.alias) == a.session.fold(name.Table.O) && (name.Schema.O == "" || a.session.fold(name.Schema.O) == r.schema):
			columns = append(columns, r.columns...)
		default:
			near = append(near, r.columns...)
		}
	}
	if columns == nil && near != nil {
		return near, false
	}
	return columns, true
}

func named(columns []column, name string) (found []column) {
	for _, c := range columns {
		if strings.EqualFold(c.name, name) {
			found = append(found, c)
		}
	}
	return found
}

// expand returns the columns of "*" or "t.*".
func (a *analysis) expand(star *ast.WildCardField, s *scope) []column {
	columns, exact := a.visible(&ast.ColumnName{Schema: star.Schema, Table: star.Table}, s)
	if !exact || len(columns) == 0 {
		a.refuse(query.Reads, "it is not sure which table's columns it selects")
	}
	columns = slices.DeleteFunc(slices.Clone(columns), func(c column) bool { return c.invisible })
	for _, c := range columns {
		a.include(c.volatile, "")
	}
	return columns
}

// owns reports whether a column is of the scope's own FROM clause.
func (s *scope) owns(ref pin.Column) bool {
	return ref.Source != nil && slices.ContainsFunc(s.relations, func(r *relation) bool {
		return len(r.columns) > 0 && r.columns[0].ref.Source == ref.Source
	})
}
