package mysql

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache/internal/query"
)

// maxCachedColumns bounds the definitions that are kept, to a few megabytes.
const maxCachedColumns = 32_768

type table struct {
	kind    string // TABLE_TYPE
	engine  string
	columns []tableColumn
}

type tableColumn struct {
	name      string
	dataType  string
	collation string
	scale     int
	invisible bool
	virtual   string // the expression of a virtual column
}

// An object is a table or a view, or neither if the user sees nothing of that name.
type object struct {
	table *table
	view  *view
}

// A catalog finds out what the names of one statement mean.
type catalog struct {
	ctx      context.Context
	from     query.Source
	tables   *tableCache
	settings string

	objects map[binlog.TableName]object
	marks   map[string]string
}

func newCatalog(ctx context.Context, from query.Source, tables *tableCache, settings string) *catalog {
	return &catalog{
		ctx: ctx, from: from, tables: tables, settings: settings,
		objects: make(map[binlog.TableName]object), marks: make(map[string]string),
	}
}

// fold returns a table's or database's name as the feed has it.
func (s *session) fold(name string) string {
	if s.foldsNames {
		return strings.ToLower(name)
	}
	return name
}

func (c *catalog) find(name binlog.TableName, s *session) (found object, err error) {
	if found, ok := c.objects[name]; ok {
		return found, nil
	}
	err = c.from.Borrow(c.ctx, func(conn query.Conn) (err error) {
		// First, since the privileges decide what the rest shows.
		if c.marks[grantsMark] == "" {
			if c.marks[grantsMark], err = readGrants(c.ctx, conn); err != nil {
				return err
			}
		}
		found, err = c.read(conn, name, s)
		return err
	})
	c.objects[name], c.marks[markName(name)] = found, ""
	if found.view != nil {
		c.marks[markName(name)] = found.view.mark
	}
	return found, err
}

var errChanging = errors.New("a table that it reads is being altered")

// read takes one cheap query for a table that has been read before: SHOW CREATE
// TABLE costs a tenth of what information_schema does, and says if that still holds.
func (c *catalog) read(conn query.Conn, name binlog.TableName, s *session) (found object, err error) {
	shown := c.show(conn, name)
	if strings.HasPrefix(shown, "CREATE TEMPORARY") {
		return found, fmt.Errorf("%s is a temporary table", name)
	}
	if shown == "" {
		views, err := readViews(c.ctx, conn, name.Schema, []string{name.Name})
		if found.view = views[name.Name]; err != nil || found.view != nil {
			return found, err
		}
	}
	key := fingerprint(c.settings, c.marks[grantsMark], markName(name), shown)
	if found.table = c.tables.get(key); found.table != nil {
		return found, nil
	}
	if found.table, err = readTable(c.ctx, conn, name); err != nil || found.table == nil {
		return found, err
	}
	if found.table.kind == "VIEW" || c.show(conn, name) != shown {
		return object{}, errChanging
	}
	// Some modes hide the engine or the collations.
	if strings.Contains(shown, "\n) ENGINE=") && !s.hasMode("NO_FIELD_OPTIONS", "MYSQL323", "MYSQL40") {
		c.tables.put(key, found.table)
	}
	return found, nil
}

var nextID = regexp.MustCompile(`(\n\) ENGINE=\w+) AUTO_INCREMENT=\d+`)

// show returns nothing for a view, and for a table that is missing or of which the
// user may read only some columns. An error that matters comes again in the next query.
func (c *catalog) show(conn query.Conn, name binlog.TableName) string {
	rows, err := conn.Query(c.ctx, "SHOW CREATE TABLE "+quote(name.Schema)+"."+quote(name.Name))
	if err != nil || len(rows) != 1 || len(rows[0]) != 2 {
		return ""
	}
	return nextID.ReplaceAllString(rows[0][1], "$1")
}

func quote(name string) string { return "`" + strings.ReplaceAll(name, "`", "``") + "`" }

func readTable(ctx context.Context, conn query.Conn, name binlog.TableName) (*table, error) {
	const where = " WHERE TABLE_SCHEMA = ? AND TABLE_NAME = ?"
	rows, err := selectRows(ctx, conn, 2, "SELECT TABLE_TYPE, ENGINE FROM information_schema.TABLES"+where, name.Schema, name.Name)
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	t := &table{kind: rows[0][0], engine: rows[0][1]}
	rows, err = selectRows(ctx, conn, 6, `SELECT COLUMN_NAME, DATA_TYPE, COLLATION_NAME, EXTRA, GENERATION_EXPRESSION, NUMERIC_SCALE
FROM information_schema.COLUMNS`+where+" ORDER BY ORDINAL_POSITION", name.Schema, name.Name)
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	for _, row := range rows {
		c := tableColumn{name: row[0], dataType: row[1], collation: row[2], invisible: strings.Contains(row[3], "INVISIBLE")}
		c.scale, _ = strconv.Atoi(row[5]) // NULL unless it is a number
		if strings.Contains(row[3], "VIRTUAL") {
			c.virtual = row[4]
		}
		t.columns = append(t.columns, c)
	}
	return t, nil
}

// A tableCache holds definitions under a hash of all that they follow from, so none is ever out of date.
type tableCache struct {
	mu      sync.Mutex // guards the rest
	byKey   map[string]*table
	columns int
}

func (c *tableCache) get(key string) *table {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.byKey[key]
}

func (c *tableCache) put(key string, t *table) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.columns += len(t.columns); c.byKey == nil || c.columns > maxCachedColumns {
		c.byKey, c.columns = make(map[string]*table), len(t.columns)
	}
	c.byKey[key] = t
}
