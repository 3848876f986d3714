package pgsql

import (
	"strconv"
	"strings"
)

const (
	// maxTreeBytes bounds the trees of a statement and its views together.
	maxTreeBytes = 4 << 20
	maxTreeDepth = 400
)

const (
	errMalformed refusal = "the server describes it in a form that is not understood"
	errTooLarge  refusal = "it is too large or too deeply nested to analyse"
)

// A node is part of a pg_node_tree: a structure, which has a tag and fields, a
// list, or a word. The server's NULL is nil, on which every method works.
type node struct {
	tag    string
	fields []field
	items  []*node
	// word keeps its backslashes, since names are only compared with each other.
	// For a constant's value it holds the bytes.
	word string
}

type field struct {
	name  string
	value *node
}

// An oid identifies a row of a system catalog.
type oid uint32

func (n *node) is(tag string) bool { return n != nil && n.tag == tag }

func (n *node) get(name string) *node {
	if n != nil {
		for _, f := range n.fields {
			if f.name == name {
				return f.value
			}
		}
	}
	return nil
}

func (n *node) list(name string) []*node {
	if value := n.get(name); value != nil {
		return value.items
	}
	return nil
}

func (n *node) text(name string) string {
	if value := n.get(name); value != nil {
		return value.word
	}
	return ""
}

func (n *node) flag(name string) bool { return n.text(name) == "true" }

func (n *node) number(name string) int {
	number, _ := strconv.Atoi(n.text(name))
	return number
}

func (n *node) oid(name string) oid { return oidOf(n.text(name)) }

// oids reads a field that holds one OID or a list of them, and leaves out zeros.
func (n *node) oids(name string) (ids []oid) {
	if id := n.oid(name); id != 0 {
		return []oid{id}
	}
	for _, item := range n.list(name) {
		if item != nil && oidOf(item.word) != 0 {
			ids = append(ids, oidOf(item.word))
		}
	}
	return ids
}

func oidOf(word string) oid {
	id, err := strconv.ParseUint(word, 10, 32)
	if err != nil {
		return 0
	}
	return oid(id)
}

// nth counts from 1, as the server does.
func nth(nodes []*node, i int) *node {
	if i < 1 || i > len(nodes) {
		return nil
	}
	return nodes[i-1]
}

// walk visits each structure, and then what is in it if visit returns true.
func (n *node) walk(visit func(*node) bool) {
	if n == nil || n.tag != "" && !visit(n) {
		return
	}
	for _, f := range n.fields {
		f.value.walk(visit)
	}
	for _, item := range n.items {
		item.walk(visit)
	}
}

// renamed gives the present tags for those of PostgreSQL 14.
var renamed = map[string]string{
	"RTE": "RANGETBLENTRY", "CASE": "CASEEXPR", "WHEN": "CASEWHEN", "ARRAY": "ARRAYEXPR", "ROW": "ROWEXPR",
	"ROWCOMPARE": "ROWCOMPAREEXPR", "COALESCE": "COALESCEEXPR", "MINMAX": "MINMAXEXPR", "COLLATE": "COLLATEEXPR",
}

func readTree(text string) (*node, error) {
	r := treeReader{rest: text}
	tree, err := r.value(r.token(), maxTreeDepth)
	if err == nil && r.token() != "" {
		return nil, errMalformed
	}
	return tree, err
}

type treeReader struct {
	rest string
}

// token returns "" at the end.
func (r *treeReader) token() string {
	r.rest = strings.TrimLeft(r.rest, " \n\t")
	end := 0
	for end < len(r.rest) && strings.IndexByte(" \n\t(){}", r.rest[end]) < 0 {
		if r.rest[end] == '\\' {
			end++
		}
		end++
	}
	end = min(max(end, 1), len(r.rest))
	token := r.rest[:end]
	r.rest = r.rest[end:]
	return token
}

func (r *treeReader) value(token string, depth int) (*node, error) {
	if depth == 0 {
		return nil, errTooLarge
	}
	switch token {
	case "", ")", "}":
		return nil, errMalformed
	case "<>":
		return nil, nil
	case "{":
		return r.structure(depth - 1)
	case "(":
		return r.list(depth - 1)
	default:
		return &node{word: token}, nil
	}
}

func (r *treeReader) list(depth int) (*node, error) {
	list := &node{}
	for token := r.token(); token != ")"; token = r.token() {
		item, err := r.value(token, depth)
		if err != nil {
			return nil, err
		}
		list.items = append(list.items, item)
	}
	return list, nil
}

// structure goes by position, because a user's name may begin with a colon as a field's does.
func (r *treeReader) structure(depth int) (*node, error) {
	n := &node{tag: r.token()}
	if n.tag == "" || n.tag[0] < 'A' || n.tag[0] > 'Z' {
		return nil, errMalformed
	}
	if tag, ok := renamed[n.tag]; ok {
		n.tag = tag
	}
	for token := r.token(); token != "}"; token = r.token() {
		name, ok := strings.CutPrefix(token, ":")
		if !ok {
			return nil, errMalformed
		}
		value, err := r.value(r.token(), depth)
		if err == nil && value != nil && name == "constvalue" {
			value, err = r.datum()
		}
		if err != nil {
			return nil, err
		}
		n.fields = append(n.fields, field{name, value})
	}
	return n, nil
}

// datum reads bytes, which are signed or not as the server's C compiler has it.
func (r *treeReader) datum() (*node, error) {
	if r.token() != "[" {
		return nil, errMalformed
	}
	var raw []byte
	for token := r.token(); token != "]"; token = r.token() {
		b, err := strconv.Atoi(token)
		if err != nil || b < -128 || b > 255 {
			return nil, errMalformed
		}
		raw = append(raw, byte(b))
	}
	return &node{word: string(raw)}, nil
}
