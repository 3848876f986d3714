package tierfaults

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/freshet-cache/freshet/cache"
)

// No writer of the fleet touches these tables.
var probeTables = []string{
	"CREATE TABLE items (id BIGINT PRIMARY KEY, n BIGINT NOT NULL)",
	"CREATE TABLE parts (id BIGINT PRIMARY KEY, item BIGINT NOT NULL)",
	"CREATE INDEX parts_item ON parts (item)",
	"CREATE TABLE sales (id BIGINT PRIMARY KEY)",
	"CREATE TABLE constants (id BIGINT PRIMARY KEY)",
}

// A kind is one way in which an entry depends on the database. In its statements
// $ stands for a probe's id.
type kind struct {
	name, table string
	columns     []string
	// listed is set if the loader names its rows with DependOn.
	listed bool
	// far is set if the key is minus the id. In a Cluster that parts the entry from its token.
	far bool

	create, query, change string
}

const (
	createItem = "INSERT INTO items VALUES ($, 1)"
	readItem   = "SELECT n FROM items WHERE id = $"
	countParts = "SELECT count(*) FROM parts WHERE item = $"
	addPart    = "INSERT INTO parts VALUES ($, $)"
)

var byID = []string{"id"}

var kinds = []*kind{
	{name: "updated row", table: "items", columns: byID, create: createItem, query: readItem, change: "UPDATE items SET n = 2 WHERE id = $"},
	{name: "deleted row", table: "items", columns: byID, create: createItem, query: readItem, change: "DELETE FROM items WHERE id = $"},
	{name: "absence", table: "items", columns: byID, query: readItem, change: createItem},
	{name: "list", listed: true, query: countParts, change: addPart},
	{name: "far list", listed: true, far: true, query: countParts, change: addPart},
	{name: "aggregate", table: "sales", query: "SELECT count(*) FROM sales", change: "INSERT INTO sales VALUES ($)"},
	{name: "constant aggregate", table: "constants", query: "SELECT count(*) FROM constants"},
}

// changesWithAnyRow reports whether the change of one probe changes all of the kind.
func (k *kind) changesWithAnyRow() bool { return !k.listed && k.columns == nil && k.change != "" }

// key turns an id into its key, and back.
func (k *kind) key(id int64) int64 {
	if k.far {
		return -id
	}
	return id
}

// A probe is one entry that no other service of the fleet reads.
type probe struct {
	*kind
	id int64
}

func (p probe) String() string { return fmt.Sprint(p.name, " ", p.id) }

func (p probe) fill(statement string) string {
	return strings.ReplaceAll(statement, "$", strconv.FormatInt(p.id, 10))
}

func (p probe) load(ctx context.Context, db *sql.DB) (n int64, err error) {
	if p.listed {
		cache.DependOn(ctx, cache.Rows("parts", "item", p.id))
	}
	err = db.QueryRowContext(ctx, p.fill(p.query)).Scan(&n)
	return n, err
}

// answer makes an absence a value like any other.
func answer(n int64, err error) (int64, error) {
	if errors.Is(err, sql.ErrNoRows) {
		return -1, nil
	}
	return n, err
}
