package pgsql

import (
	"slices"
	"strconv"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache/internal/query/pin"
)

// maxSources bounds the uses of tables and subqueries, which can double with each level of views or CTEs.
const maxSources = 2000

// A lowering turns a tree that the judge has passed into the form that pin solves.
type lowering struct {
	catalog   *catalog
	statement *statement
	sources   int
	err       error
}

// A scope is one query block, within those whose columns and CTEs it can name.
type scope struct {
	query   *node
	outer   *scope
	sources map[int]*pin.Source // by their place in the range table
}

func (s *scope) up(levels int) *scope {
	for ; s != nil && levels > 0; levels-- {
		s = s.outer
	}
	return s
}

func (s *scope) entry(index int) *node { return nth(s.query.list("rtable"), index) }

// source may be called before the entry is lowered, by a column that refers to it.
func (s *scope) source(index int) *pin.Source {
	if s.sources[index] == nil {
		s.sources[index] = &pin.Source{}
	}
	return s.sources[index]
}

func lower(c *catalog, s *statement) (*pin.Select, error) {
	l := lowering{catalog: c, statement: s}
	block := l.block(s.tree, nil)
	return block, l.err
}

func (l *lowering) block(q *node, outer *scope) *pin.Select {
	b := &pin.Select{}
	if l.sources++; l.sources > maxSources {
		l.err = errTooLarge
	} else if !q.is("QUERY") {
		l.err = errMalformed
	}
	if l.err != nil {
		return b
	}
	s := &scope{query: q, outer: outer, sources: make(map[int]*pin.Source)}
	if operation := q.get("setOperations"); operation != nil {
		union := &pin.Source{Selects: l.branches(s, operation)}
		b.From, b.Outputs = []*pin.Source{union}, make(map[string]pin.Column)
		for i := range q.list("targetList") {
			name := strconv.Itoa(i + 1)
			b.Outputs[name] = pin.Column{Source: union, Name: name}
		}
	} else {
		from := q.get("jointree")
		for _, item := range from.list("fromlist") {
			b.From = append(b.From, l.from(s, item))
		}
		b.Where, b.Outputs = l.equalities(s, from.get("quals")), l.outputs(s)
	}
	if q.get("limitCount") != nil || q.get("limitOffset") != nil || q.get("groupingSets") != nil ||
		q.flag("hasDistinctOn") || q.flag("hasWindowFuncs") {
		b.Outputs = nil
	}
	// A query within q is a sublink's, or else a source that is lowered where it is used.
	q.walk(func(n *node) bool {
		if n.is("SUBLINK") {
			b.Subqueries = append(b.Subqueries, l.block(n.get("subselect"), s))
		}
		return n == q || !n.is("QUERY")
	})
	return b
}

// branches leaves out an output that the operation converts to another type or collation.
func (l *lowering) branches(s *scope, operation *node, above ...*node) []*pin.Select {
	if operation.is("SETOPERATIONSTMT") {
		above = append(slices.Clip(above), operation)
		return slices.Concat(l.branches(s, operation.get("larg"), above...), l.branches(s, operation.get("rarg"), above...))
	}
	q := s.entry(operation.number("rtindex")).get("subquery")
	branch := l.block(q, s)
	for i, target := range q.list("targetList") {
		differs := func(operation *node) bool {
			// The first item of a list of OIDs says that it is one.
			id, collation := nth(operation.list("colTypes"), i+2), nth(operation.list("colCollations"), i+2)
			return id == nil || collation == nil || !l.isAlike(target.get("expr"), oidOf(id.word), oidOf(collation.word))
		}
		if slices.ContainsFunc(above, differs) {
			delete(branch.Outputs, strconv.Itoa(i+1))
		}
	}
	return []*pin.Select{branch}
}

func (l *lowering) outputs(s *scope) map[string]pin.Column {
	groups := s.query.list("groupClause")
	aggregates := len(groups) > 0 || s.query.flag("hasAggs") || s.query.get("havingQual") != nil
	outputs := make(map[string]pin.Column)
	for _, target := range s.query.list("targetList") {
		isTarget := func(group *node) bool { return group.text("tleSortGroupRef") == target.text("ressortgroupref") }
		v := target.get("expr")
		if !v.is("VAR") || v.number("varlevelsup") != 0 || aggregates && !slices.ContainsFunc(groups, isTarget) {
			continue
		}
		if column, ok := l.column(s, v, v.oid("vartype"), v.oid("varcollid")); ok {
			outputs[target.text("resno")] = column
		}
	}
	return outputs
}

func (l *lowering) from(s *scope, item *node) *pin.Source {
	if item.is("RANGETBLREF") {
		source := s.source(item.number("rtindex"))
		l.fill(source, s, s.entry(item.number("rtindex")))
		return source
	}
	if !item.is("JOINEXPR") {
		l.err = errMalformed
		return &pin.Source{}
	}
	join := &pin.Join{Left: l.from(s, item.get("larg")), Right: l.from(s, item.get("rarg")), On: l.equalities(s, item.get("quals"))}
	const inner, left, full, right = "0", "1", "2", "3"
	switch item.text("jointype") {
	case inner:
		join.Kind = pin.Inner
	case left:
		join.Kind = pin.Left
	case full:
		join.Kind = pin.Full
	case right:
		join.Kind, join.Left, join.Right = pin.Left, join.Right, join.Left
	default:
		l.err = errMalformed
	}
	return &pin.Source{Join: join}
}

func (l *lowering) fill(source *pin.Source, s *scope, entry *node) {
	switch entry.text("rtekind") {
	case relationEntry:
		if r := l.catalog.relations[entry.oid("relid")]; r.view != nil {
			source.Selects = []*pin.Select{l.block(r.view, nil)}
		} else {
			source.Table = l.table(r)
		}
	case subqueryEntry:
		source.Selects = []*pin.Select{l.block(entry.get("subquery"), s)}
	case cteEntry:
		if !entry.flag("self_reference") {
			source.Selects = []*pin.Select{l.cte(s.up(entry.number("ctelevelsup")), entry.text("ctename"))}
		}
	case functionEntry, valuesEntry:
	default:
		l.err = errMalformed
	}
}

func (l *lowering) table(r *relation) *pin.Table {
	l.sources++
	table := &pin.Table{Name: binlog.TableName{Schema: r.Schema, Name: r.Name}, Logged: r.Logged}
	for queue := slices.Clone(r.Parents); len(queue) > 0; queue = queue[1:] {
		parent := l.catalog.relations[queue[0]]
		if name := (binlog.TableName{Schema: parent.Schema, Name: parent.Name}); !slices.Contains(table.Above, name) {
			table.Above, queue = append(table.Above, name), append(queue, parent.Parents...)
		}
	}
	return table
}

func (l *lowering) cte(owner *scope, name string) *pin.Select {
	var found *node
	if owner != nil {
		for _, cte := range owner.query.list("cteList") {
			if cte.text("ctename") == name {
				found = cte
			}
		}
	}
	b := l.block(found.get("ctequery"), owner)
	if found.flag("cterecursive") {
		b.Outputs = nil // A row that is filtered out may still lead to others.
	}
	return b
}
