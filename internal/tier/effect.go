package tier

import (
	"encoding/binary"
	"encoding/hex"
	"reflect"
	"slices"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/canon"
	"github.com/freshet-cache/freshet/internal/fleet"
	"github.com/freshet-cache/freshet/internal/shared"
)

// A token stands for the rows that have one value in one column. A change to a
// row ends the tokens of all its watched columns, so the sidecar need not know
// by which columns services look rows up: any one token that is left vouches
// for a dependency on several.
type token uint64

const tokenDigits = 16

func tokenOf(column, mark uint32) token { return token(column)<<32 | token(mark) }

func (t token) column() uint32 { return uint32(t >> 32) }
func (t token) mark() uint32   { return uint32(t) }

func (t token) appendText(dst []byte) []byte {
	var raw [8]byte
	binary.BigEndian.PutUint64(raw[:], uint64(t))
	return hex.AppendEncode(dst, raw[:])
}

func tokensOf(d shared.Dependency) (tokens [len(shared.Marks{})]token, count int) {
	for count < min(len(d.ColumnIDs), len(tokens)) {
		tokens[count] = tokenOf(d.ColumnIDs[count], d.Marks[count])
		count++
	}
	return tokens, count
}

// A scope is something wider than a token that can change.
type scope uint32

const everything scope = 0

// touched changes with any row of a source, and dropped when any of them may have.
func touched(source uint32) scope { return scope(source + 1) }
func dropped(source uint32) scope { return scope(source + 2) }

// blurred changes when rows did whose value in a column is not known.
func blurred(column uint32) scope { return scope(column + 3) }

// halved changes with an Invalidate that names one column and not the other.
// That drops every dependency on both, and none on the other alone.
func halved(named, other uint32) scope { return scope(named*0x9e3779b1 + other) }

// effects receives what a step invalidates.
type effects interface {
	endToken(token)
	endScope(scope)
}

// An interpreter turns steps into effects. It must drop at least what a cache's tracker does.
type interpreter struct {
	catalog *binlog.Catalog
	tables  map[binlog.TableName]*table
}

type table struct {
	def     *binlog.Table
	id      uint32
	columns []column // those by which a dependency can go
}

type column struct {
	binlog.Column
	id uint32
}

func (in *interpreter) step(step fleet.Step, out effects) {
	if step.Catalog != nil {
		in.setCatalog(step.Catalog, out)
	}
	for i := range step.Changes {
		in.change(&step.Changes[i], out)
	}
	for _, inv := range step.Invalidations {
		in.invalidation(inv, out)
	}
}

func (in *interpreter) setCatalog(catalog *binlog.Catalog, out effects) {
	old := in.tables
	in.catalog, in.tables = catalog, make(map[binlog.TableName]*table)
	for i := range catalog.Tables {
		def := &catalog.Tables[i]
		source := shared.Source{Table: def.Name}
		t := &table{def: def, id: source.ID()}
		for _, c := range def.Columns {
			if c.Watched && c.Kind != binlog.KindOpaque {
				t.columns = append(t.columns, column{c, source.ColumnID(c.Name)})
			}
		}
		in.tables[def.Name] = t
		if was := old[def.Name]; old != nil && (was == nil || !reflect.DeepEqual(was.def, def)) {
			out.endScope(dropped(t.id))
		}
	}
}

func (in *interpreter) change(c *binlog.Change, out effects) {
	t := in.tables[c.Table]
	switch {
	case c.Op == binlog.OpAll || in.catalog == nil:
		out.endScope(everything)
	case t == nil:
	case c.Op == binlog.OpTable:
		out.endScope(dropped(t.id))
	default:
		out.endScope(touched(t.id))
		if c.Op != binlog.OpInsert {
			t.row(c.Old, out)
		}
		if c.Op == binlog.OpInsert || c.Op == binlog.OpUpdate && !slices.Equal(c.Old, c.New) {
			t.row(c.New, out)
		}
	}
}

func (t *table) row(row binlog.Row, out effects) {
	for _, c := range t.columns {
		field, present := row.Field(c.Name)
		form, ok := canon.OfField(c.Kind, field)
		c.end(form, present && ok, out)
	}
}

func (c column) end(form string, known bool, out effects) {
	if known {
		out.endToken(tokenOf(c.id, shared.Hash(form)))
	} else {
		out.endScope(blurred(c.id))
	}
}

func (in *interpreter) invalidation(inv fleet.Invalidation, out effects) {
	switch cache := (shared.Source{Cache: inv.Cache}); {
	case inv.Cache == fleet.WholeTier:
		out.endScope(everything)
	case inv.Cache != "" && len(inv.Key) > 0:
		out.endScope(touched(cache.ID()))
		out.endToken(tokenOf(cache.ColumnID(""), shared.Hash(inv.Key...)))
	case inv.Cache != "":
		out.endScope(dropped(cache.ID()))
	case inv.Table == "" || in.catalog == nil:
		out.endScope(everything)
	default:
		if def := in.catalog.Table(inv.Table); def != nil {
			in.rows(in.tables[def.Name], inv, out)
		}
	}
}

func (in *interpreter) rows(t *table, inv fleet.Invalidation, out effects) {
	if len(inv.Columns) == 0 {
		out.endScope(dropped(t.id))
		return
	}
	out.endScope(touched(t.id))
	var named, others []column
	for _, c := range t.columns {
		i := slices.IndexFunc(inv.Columns, func(written string) bool {
			found := in.catalog.Column(t.def, written)
			return found != nil && found.Name == c.Name
		})
		if i < 0 {
			others = append(others, c)
			continue
		}
		form, ok := canon.OfArg(c.Kind, inv.Args[i])
		c.end(form, ok, out)
		named = append(named, c)
	}
	for _, c := range named {
		for _, other := range others {
			out.endScope(halved(c.id, other.id))
		}
	}
}
