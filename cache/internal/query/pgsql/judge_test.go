package pgsql

import (
	"fmt"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/cache/internal/query"
	"github.com/freshet-cache/freshet/cache/internal/query/pin"
)

// These stand in for the versions that the tests have no server of. They follow
// each version's outfuncs.c, less the fields that are not read.
const (
	idIsParameter = `{OPEXPR :opno 96 :args ({VAR :varno 1 :varattno 1 :vartype 23} {PARAM :paramkind 0 :paramid 1 :paramtype 23})}`
	// SELECT CASE WHEN id = $1 THEN ARRAY[id] END FROM t WHERE id = $1
	version14 = `{QUERY :commandType 1 :rtable ({RTE :rtekind 0 :relid 20000})
		:jointree {FROMEXPR :fromlist ({RANGETBLREF :rtindex 1}) :quals ` + idIsParameter + `}
		:targetList ({TARGETENTRY :expr {CASE :args ({WHEN :expr ` + idIsParameter + ` :result {ARRAY :elements ({VAR :varno 1 :varattno 1})}})}})}`
	// SELECT FROM (SELECT id FROM t GROUP BY id) s WHERE id = $1
	version18 = `{QUERY :commandType 1 :rtable ({RANGETBLENTRY :rtekind 1 :subquery {QUERY :commandType 1 :hasGroupRTE true
			:rtable ({RANGETBLENTRY :rtekind 0 :relid 20000 :perminfoindex 1}
				{RANGETBLENTRY :rtekind 9 :groupexprs ({VAR :varno 1 :varattno 1 :vartype 23 :varnullingrels (b) :location -1})})
			:rteperminfos ({RTEPERMISSIONINFO :relid 20000 :selectedCols (b 8)})
			:jointree {FROMEXPR :fromlist ({RANGETBLREF :rtindex 1}) :quals <>}
			:targetList ({TARGETENTRY :expr {VAR :varno 2 :varattno 1 :vartype 23 :varnullingrels (b)} :resno 1 :ressortgroupref 1})
			:groupClause ({SORTGROUPCLAUSE :tleSortGroupRef 1 :eqop 96})} :relid 0})
		:jointree {FROMEXPR :fromlist ({RANGETBLREF :rtindex 1}) :quals ` + idIsParameter + `}}`
)

func judged(t *testing.T, dump string) (*catalog, *statement, verdict) {
	tree, err := readTree(dump)
	if err != nil {
		t.Fatal(err)
	}
	c := &catalog{
		relations: shelf[relation]{20000: {Schema: "public", Name: "t", Kind: "r", Columns: map[int]string{1: "id"}}},
		operators: shelf[operator]{96: {Function: 65, Left: int4Type, Right: int4Type, Equality: true}},
		types:     shelf[dataType]{int4Type: {Name: "int4"}},
		functions: shelf[function]{
			65:    {Name: "int4eq", Volatility: "i", Compiled: true},
			1299:  {Name: "now", Volatility: "s", Compiled: true},
			1598:  {Name: "random", Volatility: "v", Compiled: true},
			2078:  {Name: "set_config", Volatility: "v", Compiled: true},
			20001: {Name: "random", Volatility: "v"},
			20002: {Name: "concat", Volatility: "s", Compiled: true},
		},
	}
	s := &statement{tree: tree}
	return c, s, judgeStatement(c, s)
}

func TestTreesOfOtherVersionsArePinned(t *testing.T) {
	for _, dump := range []string{version14, version18} {
		c, s, v := judged(t, dump)
		block, err := lower(c, s)
		if v.reason != "" || err != nil {
			t.Fatal(v.reason, err)
		}
		reads := pin.Reads(block)
		if len(reads) != 1 || fmt.Sprint(reads[0].Pins) != fmt.Sprint([]pin.Pin{{Column: "id", Values: []pin.Value{{Param: 1}}}}) {
			t.Errorf("%s\nreads %v", dump, reads)
		}
	}
}

func TestEffectIsTheGreatestOfAnyPartAndComesWithItsReason(t *testing.T) {
	const now, deletes = `{FUNCEXPR :funcid 1299}`, `{COMMONTABLEEXPR :ctequery {QUERY :commandType 4}}`
	for _, c := range []struct {
		parts  string
		effect query.Effect
		reason string
	}{
		{now + `{FUNCEXPR :funcid 1598} {ROWMARKCLAUSE} {JSONEXPR}`, query.Reads, "now"},
		{`{FUNCEXPR :funcid 20002}`, query.Reads, "concat"},
		{now + deletes + `{ROWMARKCLAUSE}`, query.Writes, "it writes"},
		{deletes + `{FUNCEXPR :funcid 2078}`, query.Alters, "set_config"},
		{`{FUNCEXPR :funcid 20001}`, query.Alters, "random"},
		{now + `{GRAPHPATTERN}`, query.Alters, "GRAPHPATTERN"},
		{`{RANGETBLENTRY :rtekind 8}`, query.Alters, "not understood"},
	} {
		_, _, v := judged(t, `{QUERY :commandType 1 :parts (`+c.parts+`)}`)
		if v.effect != c.effect || !strings.Contains(v.reason, c.reason) {
			t.Errorf("%s has the effect %d, because %s", c.parts, v.effect, v.reason)
		}
	}
}
