package track

import (
	"reflect"
	"strings"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/shared"
	"github.com/freshet-cache/freshet/internal/sqlname"
)

// The causes of widening that arise on this side of the feed.
const (
	CauseUnwatchedColumn binlog.Cause = "unwatched-column"
	CauseUnwatchedTable  binlog.Cause = "unwatched-table"
	CauseUnknownEquality binlog.Cause = "unknown-equality"
	CauseTooManyShapes   binlog.Cause = "too-many-column-sets"
	CauseTooManyRows     binlog.Cause = "too-many-dependencies"
)

// maxNames bounds the spellings that are remembered and, without a feed, the tables.
const maxNames = 10_000

// A Seq numbers invalidations in the order in which they were applied.
type Seq uint64

// A Tracker follows the tables of one database.
type Tracker struct {
	followsFeed bool
	shares      bool
	widened     func(cause binlog.Cause, table string)
	onDrop      func(*shared.Shape) // may be nil

	seq        Seq
	allDropped Seq
	catalog    *binlog.Catalog
	tables     map[binlog.TableName]*table
	written    map[string]*table // by name as people write it
	private    []*table

	recent recent
	index  index
	forms  [2][]string // room for the old and new row of a change
}

// New returns a Tracker that reports each widening to widened. Without a feed it
// takes any name for a table or column, and compares values exactly.
func New(followsFeed bool, widened func(cause binlog.Cause, table string)) *Tracker {
	return &Tracker{
		followsFeed: followsFeed,
		widened:     widened,
		tables:      make(map[binlog.TableName]*table),
		written:     make(map[string]*table),
	}
}

// Seq returns the number of the last invalidation.
func (t *Tracker) Seq() Seq { return t.seq }

// Advance marks a moment: what began before it has a lower number.
func (t *Tracker) Advance() { t.seq++ }

// Ready reports whether names can be resolved.
func (t *Tracker) Ready() bool { return !t.followsFeed || t.catalog != nil }

// Catalog returns the last one that was set.
func (t *Tracker) Catalog() *binlog.Catalog { return t.catalog }

// SetCatalog drops the tables that catalog lacks or describes otherwise.
// Bindings to those tables are void, so the caller binds again.
func (t *Tracker) SetCatalog(catalog *binlog.Catalog) {
	t.seq++
	old := t.tables
	t.catalog, t.tables = catalog, make(map[binlog.TableName]*table, len(catalog.Tables))
	clear(t.written)
	for i := range catalog.Tables {
		def := &catalog.Tables[i]
		if kept := old[def.Name]; kept != nil && reflect.DeepEqual(kept.def, def) {
			t.tables[def.Name] = kept
			delete(old, def.Name)
		} else {
			t.tables[def.Name] = t.newTable(def.Name.String(), def, t.seq)
		}
	}
	for _, gone := range old {
		t.dropTable(gone)
		gone.retire()
	}
}

// table finds a table by its name as people write it, or returns nil.
func (t *Tracker) table(written string) *table {
	found, known := t.written[written]
	if known {
		return found
	}
	if !t.followsFeed {
		found = t.declare(written)
	} else if t.catalog != nil {
		if def := t.catalog.Table(written); def != nil {
			found = t.tables[def.Name]
		}
	}
	if len(t.written) < maxNames {
		t.written[strings.Clone(written)] = found
	}
	return found
}

// declare ignores schema and case, since there is no database to ask.
func (t *Tracker) declare(written string) *table {
	parsed, err := sqlname.ParseTable(written)
	if err != nil {
		return nil
	}
	name := binlog.TableName{Name: strings.Clone(strings.ToLower(parsed.Table.Text))}
	if t.tables[name] == nil && len(t.tables) < maxNames {
		t.tables[name] = t.newTable(name.Name, nil, t.allDropped)
	}
	return t.tables[name]
}

// column finds a column by its name as people write it.
func (t *Tracker) column(in *table, written string) (binlog.Column, bool) {
	if in.def == nil {
		return binlog.Column{Name: strings.ToLower(sqlname.ParseColumn(written).Text), Kind: kindPlain, Watched: true}, true
	}
	if column := t.catalog.Column(in.def, written); column != nil {
		return *column, true
	}
	return binlog.Column{}, false
}
