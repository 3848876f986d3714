package pgsql

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

//go:embed catalog.sql
var catalogSQL string

const (
	// Below firstGenerated are the objects that PostgreSQL's own source numbers.
	firstGenerated oid = 10_000
	firstOfUsers   oid = 16_384
	// maxRounds bounds the queries of the catalogs, of which each level of views takes one.
	maxRounds = 32
)

var errChanged = errors.New("the schema changed meanwhile")

// A catalog holds every object that a statement's tree refers to, directly or not.
type catalog struct {
	relations shelf[relation]
	functions shelf[function]
	operators shelf[operator]
	types     shelf[dataType]
	size      int // of the trees as text
}

type relation struct {
	Schema, Name       string
	Kind, Persistence  string
	Owner              oid
	RowSecurity, Rules bool
	Parents            []oid
	Columns            map[int]string
	Logged             []string // see pin.Table
	view               *node
}

type function struct {
	Name       string
	Volatility string
	Compiled   bool  // written in C
	Parts      []oid // the functions of a user's aggregate
}

type operator struct {
	Function, Left, Right oid
	Equality              bool // that of the left type's default B-tree
}

type dataType struct {
	Name, Kind    string
	Base, Element oid
	Modified      bool  // a domain that gives a length or scale
	Parts         []oid // its base, element, bounds or columns
	Labels        map[oid]string
	// Users' functions that turn it into text or JSON, and text into it.
	Writers []oid
	Reader  oid
	checks  *node
}

// A shelf holds objects of one kind, and nil for those that are still to be loaded.
type shelf[T any] map[oid]*T

func (s shelf[T]) want(ids ...oid) {
	for _, id := range ids {
		if _, ok := s[id]; !ok && id != 0 {
			s[id] = nil
		}
	}
}

func (s shelf[T]) missing() (ids []oid) {
	for id, object := range s {
		if object == nil {
			ids = append(ids, id)
		}
	}
	return ids
}

func (s shelf[T]) holds(ids []oid) bool {
	return !slices.ContainsFunc(ids, func(id oid) bool { return s[id] == nil })
}

func (s shelf[T]) add(id oid, facts string) (*T, error) {
	s[id] = new(T)
	return s[id], json.Unmarshal([]byte(facts), s[id])
}

func (s shelf[T]) ids() []oid { return slices.Sorted(maps.Keys(s)) }

// The fields that refer to the catalogs, whichever node has them.
var (
	functionFields = []string{"funcid", "aggfnoid", "winfnoid", "startInRangeFunc", "endInRangeFunc"}
	operatorFields = []string{"opno", "opnos", "eqop", "sortop", "cycle_mark_neop"}
	typeFields     = []string{
		"vartype", "consttype", "paramtype", "funcresulttype", "opresulttype", "resulttype", "aggtype", "wintype", "refrestype",
		"casetype", "coalescetype", "minmaxtype", "array_typeid", "row_typeid", "typeId", "typid", "funccoltypes",
	}
)

func (n *node) references(fields []string) (ids []oid) {
	for _, f := range n.fields {
		if slices.Contains(fields, f.name) {
			ids = append(ids, n.oids(f.name)...)
		}
	}
	return ids
}

func loadCatalog(ctx context.Context, conn query.Conn, s *statement) (*catalog, error) {
	c := &catalog{relations: shelf[relation]{}, functions: shelf[function]{}, operators: shelf[operator]{}, types: shelf[dataType]{}, size: s.size}
	c.wantAllOf(s.tree)
	for range maxRounds {
		relations, functions, operators, types := c.relations.missing(), c.functions.missing(), c.operators.missing(), c.types.missing()
		if len(relations)+len(functions)+len(operators)+len(types) == 0 {
			return c, nil
		}
		rows, err := conn.Query(ctx, catalogSQL, arrayOf(relations), arrayOf(functions), arrayOf(operators), arrayOf(types), strconv.Itoa(maxTreeBytes))
		if err != nil {
			return nil, fmt.Errorf("reading the system catalogs: %w", err)
		}
		for _, row := range rows {
			if err := c.add(row[0], oidOf(row[1]), row[2], row[3]); err != nil {
				return nil, err
			}
		}
		// The parser sees objects that are newer than the snapshot.
		if !c.relations.holds(relations) || !c.functions.holds(functions) || !c.operators.holds(operators) || !c.types.holds(types) {
			return nil, errChanged
		}
	}
	return nil, errTooLarge
}

// arrayOf is for OIDs and the names of marks, which need no quotes.
func arrayOf[T oid | string](items []T) string {
	words := make([]string, len(items))
	for i, item := range items {
		words[i] = fmt.Sprint(item)
	}
	return "{" + strings.Join(words, ",") + "}"
}

func (c *catalog) wantAllOf(tree *node) {
	tree.walk(func(n *node) bool {
		c.relations.want(n.oid("relid"))
		c.functions.want(n.references(functionFields)...)
		c.operators.want(n.references(operatorFields)...)
		c.types.want(n.references(typeFields)...)
		return true
	})
}

// The kinds of object in catalog.sql and marks.sql.
const (
	relationKind = "r"
	functionKind = "f"
	operatorKind = "o"
	typeKind     = "t"
)

func (c *catalog) add(kind string, id oid, facts, dump string) error {
	var tree *node
	if dump != "" {
		if c.size += len(dump); c.size > maxTreeBytes {
			return errTooLarge
		}
		var err error
		if tree, err = readTree(dump); err != nil {
			return err
		}
		c.wantAllOf(tree)
	}
	switch kind {
	case relationKind:
		r, err := c.relations.add(id, facts)
		if queries := queriesOf(tree); len(queries) == 1 {
			r.view = queries[0]
		}
		c.relations.want(r.Parents...)
		return err
	case functionKind:
		f, err := c.functions.add(id, facts)
		c.functions.want(f.Parts...)
		return err
	case operatorKind:
		o, err := c.operators.add(id, facts)
		c.functions.want(o.Function)
		return err
	case typeKind:
		t, err := c.types.add(id, facts)
		t.checks = tree
		c.types.want(t.Parts...)
		c.functions.want(t.Reader)
		c.functions.want(t.Writers...)
		return err
	default:
		return errOddAnswer
	}
}

// withParts returns a type and all that it is made of.
func (c *catalog) withParts(id oid) []oid {
	ids := []oid{id}
	for i := 0; i < len(ids); i++ {
		for _, part := range c.types[ids[i]].Parts {
			if !slices.Contains(ids, part) {
				ids = append(ids, part)
			}
		}
	}
	return ids
}
