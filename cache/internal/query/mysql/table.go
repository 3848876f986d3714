package mysql

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache/internal/query"
	"github.com/freshet-cache/freshet/cache/internal/query/pin"
)

var (
	systemSchemas = setOf("information_schema mysql performance_schema sys")
	loggedEngines = setOf("innodb rocksdb tokudb myisam aria")
)

// useName lowers one use of a CTE, view or table.
func (a *analysis) useName(n *ast.TableName, env environment, r *relation) (source *pin.Source) {
	if n.AsOf != nil || n.TableSample != nil {
		a.notUnderstood()
	}
	if !a.spend(&a.tableUses, maxTableUses, "uses of tables") {
		return new(pin.Source)
	}
	if c := a.findCTE(n, env); c != nil {
		source, r.columns = a.useCTE(c)
		return source
	}
	name := binlog.TableName{Schema: a.session.fold(cmp.Or(n.Schema.O, env.schema)), Name: a.session.fold(n.Name.O)}
	r.schema = name.Schema
	switch {
	case name.Schema == "":
		a.refuse(query.Reads, "the connection has no database in which to find %s", name.Name)
		return new(pin.Source)
	case systemSchemas[strings.ToLower(name.Schema)]:
		a.refuse(query.Reads, "it reads the system schema %s", name.Schema)
		return new(pin.Source)
	}
	found, err := a.catalog.find(name, &a.session)
	switch source = new(pin.Source); {
	case err != nil:
		a.err = err
	case found.view != nil:
		source, r.columns = a.useView(name, found.view)
	case found.table != nil:
		source, r.columns = a.useTable(name, found.table)
	case env.inView:
		a.refuse(query.Writes, "it reads %s, which this user cannot see; grant SELECT on it", name)
	default:
		a.err = fmt.Errorf("the table %s does not exist, or this user cannot see it", name)
	}
	return source
}

func (a *analysis) useView(name binlog.TableName, v *view) (*pin.Source, []column) {
	var r result
	if v.definition == "" {
		a.refuse(query.Writes, "this user cannot read the definition of the view %s; grant SHOW VIEW on it", name)
		return a.asRelation(r, nil)
	}
	a.include(a.apart(func() {
		a.statement(v.definition, a.session.storedGrammar(), environment{schema: name.Schema, inView: true}, &r)
	}), "in the view "+name.String()+", ")
	return a.asRelation(r, v.columns)
}

func (a *analysis) useTable(name binlog.TableName, t *table) (*pin.Source, []column) {
	switch {
	case t.kind == "SEQUENCE":
		a.refuse(query.Reads, "it reads the sequence %s", name)
	case !loggedEngines[strings.ToLower(t.engine)]:
		a.refuse(query.Reads, "the table %s has the engine %s, whose changes may not all be in the binary log", name, t.engine)
	}
	source := &pin.Source{Table: &pin.Table{Name: name}}
	columns := make([]column, len(t.columns))
	for i, c := range t.columns {
		columns[i] = column{
			name: c.name, ref: pin.Column{Source: source, Name: c.name}, invisible: c.invisible,
			family: familyOf(c), temporal: temporalTypes[c.dataType],
		}
	}
	// MySQL allows only deterministic ones. A generated column can name no later one.
	for i, c := range t.columns {
		if c.virtual != "" && a.session.mariaDB && !a.isDeterministic(c.virtual, columns) {
			columns[i].volatile.refuse(query.Reads, "the virtual column %s of %s is not known to be deterministic", c.name, name)
		}
	}
	return source, columns
}

func (a *analysis) isDeterministic(expression string, columns []column) bool {
	p := parse("SELECT "+expression, a.session.storedGrammar())
	root, ok := p.root.(*ast.SelectStmt)
	if !ok || p.reason != "" {
		return false
	}
	s := newScope(environment{text: p})
	s.columns = columns
	return a.apart(func() { a.fields(root.Fields.Fields, s) }).reason == ""
}
