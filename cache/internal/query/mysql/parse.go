package mysql

import (
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser"
	"github.com/pingcap/tidb/pkg/parser/ast"
	tidb "github.com/pingcap/tidb/pkg/parser/mysql"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// A parsed text is a tree, and what the tokens say that the tree does not.
type parsed struct {
	verdict
	root   ast.Node // nil if it was not understood
	params []int    // their offsets, in order
	// oddCalls are names that are called in quotes or across a blank, either of
	// which can make the server look for a stored function in place of its own.
	oddCalls []string
	// hasSidedJoins is set if it may matter how joins are grouped.
	hasSidedJoins bool
	// hasLooseInterval is for "INTERVAL 1 DAY + …", which the grammars end in different places.
	hasLooseInterval bool
	selects          int
}

func parse(text string, g grammar) *parsed {
	p := new(parsed)
	tokens := scan(text, g, &p.verdict)
	for len(tokens) > 0 && tokens[len(tokens)-1].word == ";" {
		tokens = tokens[:len(tokens)-1]
	}
	var plain strings.Builder
	for i, t := range tokens {
		around := neighbours{tokens, i}
		p.note(around, g)
		// Two minus signs and the blank that replaces a comment would begin another.
		if t.spaced || around.is(-1, "-") && around.is(0, "-") {
			plain.WriteByte(' ')
		}
		if t.text == "?" {
			p.params = append(p.params, plain.Len())
		}
		plain.WriteString(respell(around, g))
	}
	if p.effect == query.Alters {
		return p
	}
	if p.root = buildTree(plain.String(), g); p.root == nil || countSelects(p.root) != p.selects {
		p.root = nil
		p.refuse(query.Alters, "its syntax is not understood")
	}
	return p
}

// neighbours are the tokens around one.
type neighbours struct {
	tokens []token
	at     int
}

func (n neighbours) token(offset int) token {
	if i := n.at + offset; 0 <= i && i < len(n.tokens) {
		return n.tokens[i]
	}
	return token{}
}

func (n neighbours) is(offset int, words ...string) bool {
	return slices.Contains(words, n.token(offset).word)
}

// note finds clauses by their reserved words, since the parser lacks some of them, and drops others.
func (p *parsed) note(n neighbours, g grammar) {
	t := n.token(0)
	switch {
	case n.is(0, ";"):
		p.refuse(query.Alters, "it is several statements")
	case n.is(0, "into"):
		p.refuse(query.Alters, "it has INTO")
	case n.is(0, ":"):
		p.refuse(query.Alters, "it assigns to a variable")
	case n.is(0, "for") && n.is(1, "update", "share"), n.is(0, "lock") && n.is(1, "in"):
		p.refuse(query.Reads, "it locks rows")
	case n.is(0, "for") && n.is(1, "system_time"):
		p.refuse(query.Reads, "it reads the history of a system-versioned table")
	case n.is(0, "value") && n.is(1, "for") && n.is(-1, "next", "previous"):
		p.refuse(query.Writes, "it uses a sequence")
	case n.is(0, "sql_calc_found_rows", "sql_no_cache"):
		p.refuse(query.Reads, "it has %s", strings.ToUpper(t.word))
	case n.is(0, "interval") && !n.is(-1, "+", "-", ","):
		p.hasLooseInterval = true
	case n.is(0, "select"):
		p.selects++
	case n.is(0, "right", "natural", "using"):
		p.hasSidedJoins = true
	case !n.is(1, "("):
	case isQuote(t.text[0]), parsersOwn[t.word], n.token(1).spaced && !g.ignoreSpace && spaceSensitive[t.word]:
		p.oddCalls = append(p.oddCalls, strings.ToLower(strings.Trim(t.text, "`\"")))
	}
}

var (
	spaceSensitive = setOf(`adddate bit_and bit_or bit_xor cast count date_add date_sub decode extract group_concat
		json_arrayagg json_objectagg lpad max mid min position rpad std stddev stddev_pop stddev_samp subdate substr
		substring sum trim variance var_pop var_samp cume_dist dense_rank first_value lag lead nth_value ntile percent_rank rank`)
	// parsersOwn are TiDB's names for CHAR(), INSERT() and MEMBER OF, and no server's.
	parsersOwn = setOf("char_func insert_func json_memberof")
	// MariaDB takes these for names, and TiDB does not.
	unreserved = setOf(`array cume_dist database dense_rank first_value generated groups lag last_value lead nth_value
		ntile option percent_rank rank stored until virtual`)
)

func setOf(words string) map[string]bool {
	set := make(map[string]bool)
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// respell returns a token as TiDB's grammar needs it.
func respell(n neighbours, g grammar) string {
	switch t := n.token(0); {
	case !g.mariaDB:
		return t.text
	case unreserved[t.word] && !n.is(1, "("):
		return "`" + t.text + "`"
	case n.is(-1, "as") && n.is(0, "int", "integer") && n.is(1, ")"):
		return "SIGNED"
	case n.is(-1, "as") && n.is(0, "varchar"):
		return "CHAR"
	default:
		return t.text
	}
}

// buildTree drops the parser's errors, which quote the text.
func buildTree(text string, g grammar) (root ast.Node) {
	defer func() {
		if recover() != nil {
			root = nil
		}
	}()
	var mode tidb.SQLMode
	for flag, isSet := range map[tidb.SQLMode]bool{
		tidb.ModeANSIQuotes: g.ansiQuotes, tidb.ModeNoBackslashEscapes: g.noBackslashEscapes, tidb.ModeIgnoreSpace: g.ignoreSpace,
		tidb.ModePipesAsConcat: g.pipesAsConcat, tidb.ModeHighNotPrecedence: g.highNotPrecedence,
	} {
		if isSet {
			mode |= flag
		}
	}
	p := parser.New()
	p.SetSQLMode(mode)
	statements, _, err := p.ParseSQL(text)
	if err != nil || len(statements) != 1 {
		return nil
	}
	return statements[0]
}

// countSelects shows whether the parser lost a block, as it does the inner CTEs of "WITH … (WITH … SELECT …)".
func countSelects(root ast.Node) int {
	seen := make(selectSet)
	root.Accept(seen)
	return len(seen)
}

type selectSet map[*ast.SelectStmt]bool

func (s selectSet) Enter(node ast.Node) (_ ast.Node, skipChildren bool) {
	if block, ok := node.(*ast.SelectStmt); ok && block.Kind == ast.SelectStmtKindSelect {
		skipChildren, s[block] = s[block], true
	}
	return node, skipChildren
}

func (selectSet) Leave(node ast.Node) (ast.Node, bool) { return node, true }
