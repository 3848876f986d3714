package pgsql

import (
	"slices"
	"strings"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// A verdict says whether a statement's result depends on nothing but its
// tables, its arguments, the session's identity and what has a mark.
type verdict struct {
	reason      string
	effect      query.Effect
	clockParams []int
	searches    bool // it uses the configuration of text search
}

// A judge goes on after it has found a reason, since the effect may still grow.
type judge struct {
	verdict
	catalog   *catalog
	statement *statement

	judged map[use]bool
	// hasTimeLiteral is set if the statement's own tree has a constant that 'now' may have become.
	hasTimeLiteral bool
}

// A use is an object of the catalog in one role. OIDs are unique only within a kind.
type use struct {
	kind    string
	id      oid
	asInput bool
}

func judgeStatement(c *catalog, s *statement) verdict {
	j := judge{catalog: c, statement: s, judged: make(map[use]bool)}
	j.tree(s.tree)
	if j.hasTimeLiteral && mayNameTheClock(s.text) {
		j.refuse(query.Reads, "it has a date or time literal that may read the clock, as 'now' and 'today' do")
	}
	slices.Sort(j.clockParams)
	j.clockParams = slices.Compact(j.clockParams)
	return j.verdict
}

// refuse keeps the first reason of those with the greatest effect.
func (j *judge) refuse(effect query.Effect, reason string) {
	if j.reason == "" || effect > j.effect {
		j.reason, j.effect = reason, effect
	}
}

func (j *judge) isFirst(u use) bool {
	judged := j.judged[u]
	j.judged[u] = true
	return !judged
}

func setOf(words string) map[string]bool {
	set := make(map[string]bool)
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// plainNodes do nothing beyond what their functions, operators and types do.
// Those of the last two lines occur only in or under a node that is refused.
var plainNodes = setOf(`
	ALIAS RANGETBLREF FROMEXPR JOINEXPR TARGETENTRY SORTGROUPCLAUSE GROUPINGSET WINDOWCLAUSE SETOPERATIONSTMT
	COMMONTABLEEXPR CTESEARCHCLAUSE CTECYCLECLAUSE RTEPERMISSIONINFO
	AGGREF GROUPINGFUNC WINDOWFUNC NAMEDARGEXPR OPEXPR DISTINCTEXPR NULLIFEXPR SCALARARRAYOPEXPR BOOLEXPR SUBLINK
	SUBSCRIPTINGREF FIELDSELECT RELABELTYPE ARRAYCOERCEEXPR CONVERTROWTYPEEXPR COLLATEEXPR CASEEXPR CASEWHEN CASETESTEXPR
	ARRAYEXPR ROWEXPR ROWCOMPAREEXPR COALESCEEXPR MINMAXEXPR NULLTEST BOOLEANTEST COERCETODOMAINVALUE XMLEXPR
	JSONCONSTRUCTOREXPR JSONVALUEEXPR JSONRETURNING JSONFORMAT JSONISPREDICATE
	ONCONFLICTEXPR INFERENCEELEM SETTODEFAULT FIELDSTORE MERGEACTION MERGESUPPORTFUNC
	JSONBEHAVIOR JSONTABLEPATH JSONTABLEPATHSCAN JSONTABLESIBLINGJOIN`)

// refusedNodes are understood, and write nothing.
var refusedNodes = map[string]string{
	"ROWMARKCLAUSE":     "it locks rows, with FOR UPDATE or the like",
	"TABLESAMPLECLAUSE": "it uses TABLESAMPLE",
	"SQLVALUEFUNCTION":  "it reads the clock or the session, with CURRENT_DATE, CURRENT_USER or the like",
	"TABLEFUNC":         "it uses XMLTABLE or JSON_TABLE, which may read the clock when converting text",
	"JSONEXPR":          "it uses JSON_VALUE, JSON_QUERY or JSON_EXISTS, which may read the clock when converting text",
}

// The kinds of entry in a range table.
const (
	relationEntry = "0"
	subqueryEntry = "1"
	joinEntry     = "2"
	functionEntry = "3"
	xmlEntry      = "4"
	valuesEntry   = "5"
	cteEntry      = "6"
	groupEntry    = "9" // from PostgreSQL 18
)

func (j *judge) tree(tree *node) {
	tree.walk(func(n *node) bool {
		j.node(n, tree == j.statement.tree)
		for _, id := range n.references(functionFields) {
			j.function(id)
		}
		for _, id := range n.references(operatorFields) {
			j.function(j.catalog.operators[id].Function)
		}
		for _, id := range n.references(typeFields) {
			j.dataType(id)
		}
		return true
	})
}

func (j *judge) node(n *node, isOwn bool) {
	switch n.tag {
	case "QUERY":
		const selects, utility = "1", "utilityStmt"
		if n.get(utility) != nil {
			j.refuse(query.Alters, "it is not a plain query")
		} else if n.text("commandType") != selects {
			j.refuse(query.Writes, "it writes, with INSERT, UPDATE, DELETE or MERGE")
		}
	case "RANGETBLENTRY":
		switch n.text("rtekind") {
		case relationEntry:
			j.relation(n.oid("relid"))
		case subqueryEntry, joinEntry, functionEntry, xmlEntry, valuesEntry, cteEntry, groupEntry:
		default:
			j.refuse(query.Alters, "it reads from a kind of source that is not understood")
		}
	case "VAR":
		if n.number("varattno") < 0 {
			j.refuse(query.Reads, "it reads a system column, such as xmin or ctid")
		}
	case "CONST":
		// A view's literals were read once and for all when it was made.
		if isOwn && !n.flag("constisnull") && j.input(n.oid("consttype")) {
			j.hasTimeLiteral = true
		}
	case "PARAM":
		if isParameter(n) && j.input(n.oid("paramtype")) {
			j.clockParams = append(j.clockParams, n.number("paramid"))
		}
	case "COERCEVIAIO":
		j.conversion(n.get("arg"), n.oid("resulttype"))
	case "COERCETODOMAIN":
		j.domainChecks(n.oid("resulttype"))
	case "FUNCEXPR":
		j.call(n)
	case "RANGETBLFUNCTION":
		for _, id := range n.oids("funccoltypes") { // as for json_to_record
			j.conversion(nil, id)
		}
	default:
		if reason, ok := refusedNodes[n.tag]; ok {
			j.refuse(query.Reads, reason)
		} else if !plainNodes[n.tag] {
			j.refuse(query.Alters, "it has a construct that is not understood ("+n.tag+")")
		}
	}
}

var refusedKinds = map[string]string{"m": "materialized view", "f": "foreign table", "S": "sequence"}

func (j *judge) relation(id oid) {
	if !j.isFirst(use{kind: relationKind, id: id}) {
		return
	}
	r := j.catalog.relations[id]
	name := r.Schema + "." + r.Name
	switch {
	case id < firstOfUsers:
		j.refuse(query.Reads, "it reads the system catalog "+name)
	case refusedKinds[r.Kind] != "":
		j.refuse(query.Reads, "it reads the "+refusedKinds[r.Kind]+" "+name)
	case r.Persistence == "t":
		j.refuse(query.Reads, "it reads the temporary table or view "+r.Name)
	case r.Persistence == "u":
		j.refuse(query.Reads, "it reads the unlogged table "+name)
	case r.RowSecurity:
		j.refuse(query.Reads, "the table "+name+" has row-level security")
	case r.Rules:
		j.refuse(query.Reads, name+" has a rule for INSERT, UPDATE or DELETE")
	case r.Kind != "r" && r.Kind != "p" && r.view == nil:
		j.refuse(query.Alters, name+" is of a kind that is not understood")
	}
	j.tree(r.view)
}
