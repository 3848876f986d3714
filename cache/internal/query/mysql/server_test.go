package mysql

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

const (
	mariaDB = "10.11.19-MariaDB"
	mySQL   = "8.4.3"
)

// A fakeServer answers the dialect's queries about the database "db".
type fakeServer struct {
	version string
	tables  map[string][]string // columns, as "name type"
	views   map[string]string
	// viewColumns are what MySQL keeps apart from a definition.
	viewColumns   map[string][]string
	counters      map[string]string
	inTransaction bool
	asked         []string
}

func newFakeServer(version string) *fakeServer {
	return &fakeServer{
		version: version,
		tables: map[string][]string{
			"users":  {"id int", "name varchar", "wakes time"},
			"orders": {"id int", "user_id int", "placed datetime"},
		},
		views: map[string]string{
			"named":   "select `db`.`users`.`id` AS `id`,`db`.`users`.`name` AS `name` from `db`.`users`",
			"calling": "select `db`.`f`() AS `n`",
			"secret":  "",
			"loop":    "select 1 AS `n` from `db`.`loop` `a` join `db`.`loop` `b`",
		},
	}
}

func (f *fakeServer) Borrow(_ context.Context, use func(query.Conn) error) error { return use(f) }

func (*fakeServer) Discard() {}

func (f *fakeServer) Query(_ context.Context, text string, args ...string) (rows [][]string, _ error) {
	f.asked = append(f.asked, text)
	switch has := func(part string) bool { return strings.Contains(text, part) }; {
	case text == identityQuery:
		return [][]string{{"1", "REPEATABLE-READ", "0", "0", "DEFAULT", f.version, "db", "0", "", "utf8mb4", "utf8mb4", "utf8mb4", "0"}}, nil
	case has("SHOW CREATE TABLE"):
		for name, columns := range f.tables {
			if strings.HasSuffix(text, "."+quote(name)) {
				return [][]string{{name, "CREATE TABLE (" + strings.Join(columns, ",") + "\n) ENGINE=InnoDB"}}, nil
			}
		}
		return nil, errors.New("Error 1146 (42S02)")
	case has("SHOW SESSION STATUS"):
		for _, name := range []string{"Com_begin", "Com_commit", "Com_create_table", "Com_rollback", "Com_xa_start"} {
			rows = append(rows, []string{name, max(f.counters[name], "0")})
		}
	case has("SET TRANSACTION") && f.inTransaction:
		return nil, errors.New("Error 1568 (25001): Transaction characteristics can't be changed while a transaction is in progress")
	case len(args) > 0:
		for _, name := range args[1:] {
			rows = append(rows, f.describe(text, name)...)
		}
	}
	return rows, nil
}

func (f *fakeServer) describe(text, name string) (rows [][]string) {
	definition, isView := f.views[name]
	switch {
	case strings.Contains(text, ".VIEWS") && isView:
		return [][]string{{name, "0", f.version, definition, "root@%", "DEFINER"}}
	case strings.Contains(text, ".TABLES") && f.tables[name] != nil:
		return [][]string{{"BASE TABLE", "InnoDB"}}
	case strings.Contains(text, "DATA_TYPE"):
		for _, c := range f.tables[name] {
			rows = append(rows, append(strings.Fields(c), "", "", "", ""))
		}
	case strings.Contains(text, ".COLUMNS"):
		for _, c := range f.viewColumns[name] {
			rows = append(rows, []string{name, c})
		}
	}
	return rows
}

func (f *fakeServer) analyse(t testing.TB, d query.Dialect, text string) (query.Plan, error) {
	t.Helper()
	identity, err := d.Identify(t.Context(), f)
	if err != nil {
		t.Fatal(err)
	}
	f.asked = nil
	return d.Analyse(t.Context(), f, identity, text)
}

func (f *fakeServer) plan(t testing.TB, d query.Dialect, text string) query.Plan {
	t.Helper()
	plan, err := f.analyse(t, d, text)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return plan
}

func (f *fakeServer) wasAsked(part string) bool {
	return slices.ContainsFunc(f.asked, func(text string) bool { return strings.Contains(text, part) })
}
