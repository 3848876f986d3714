package mysql

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// spell writes a plan's reads as in "users id=?1,7".
func spell(plan query.Plan) string {
	if plan.Reason != "" {
		return plan.Reason
	}
	var words []string
	for _, read := range plan.Reads {
		words = append(words, read.Table.Name.Name)
		for _, p := range read.Pins {
			var values []string
			for _, v := range p.Values {
				if v.Param > 0 {
					values = append(values, fmt.Sprint("?", v.Param))
				} else {
					values = append(values, fmt.Sprintf("%#v", v.Constant))
				}
			}
			words = append(words, p.Column+"="+strings.Join(values, ","))
		}
	}
	return strings.Join(words, " ")
}

func TestPinsHaveTheRightValues(t *testing.T) {
	for text, want := range map[string]string{
		"SELECT ?, '?', `id` /* ? */ FROM users -- ?\nWHERE name = ? AND id IN (?, -7, ?) LIMIT ?":   "users id=?3,-7,?4 name=?2",
		"SELECT CAST(? AS INTEGER) AS rank, 'é' FROM users WHERE id = ?":                             "users id=?2",
		"WITH unused AS (SELECT ?), u AS (SELECT * FROM users WHERE id = ?) SELECT ? FROM u":         "users id=?2",
		"SELECT (SELECT 1 FROM orders WHERE id = ?) FROM users WHERE id = ?":                         "users id=?2 orders id=?1",
		`SELECT 1 FROM users WHERE name IN ('it''s', "a" 'b', 'x\ty') AND id = 18446744073709551615`: `users id=0xffffffffffffffff name="it's","ab","x\ty"`,
		"SELECT 1 FROM users WHERE (id, name) IN ((?, ?), (?, ?))":                                   "users id=?1,?3 name=?2,?4",
		"SELECT 1 FROM users u, LATERAL (SELECT 1 FROM orders WHERE user_id = u.id) o WHERE id = 1":  "users id=1 orders",
		"(WITH users AS (SELECT id FROM users WHERE id = 2) SELECT id FROM users) ORDER BY id":       "users id=2",
	} {
		if got := spell(newFakeServer(mariaDB).plan(t, New(), text)); got != want {
			t.Errorf("%s\n got %s\nwant %s", text, got, want)
		}
	}
}

func TestEffectIsTheGreatestOfAllParts(t *testing.T) {
	for text, want := range map[string]query.Effect{
		"SELECT now(), rand(), @a FROM named FOR UPDATE":                        query.Reads,
		"SELECT * FROM information_schema.TABLES":                               query.Reads,
		"SELECT nextval(ids)":                                                   query.Writes,
		"SELECT now() FROM secret":                                              query.Writes,
		"SELECT now() FROM calling":                                             query.Alters,
		"SELECT now(), concat(f(id)) FROM users":                                query.Alters,
		"SELECT @a := 1":                                                        query.Alters,
		"SELECT now() FROM users; DROP TABLE users":                             query.Alters,
		"SELECT FROM":                                                           query.Alters,
		"WITH u AS (SELECT 1) DELETE FROM users":                                query.Alters,
		"SELECT * FROM users /*+ SET_VAR(sql_mode = '') */":                     query.Alters,
		"SELECT * FROM `loop`":                                                  query.Alters,
		"WITH a AS (SELECT 1) (WITH users AS (SELECT f()) SELECT * FROM users)": query.Alters,
	} {
		if plan := newFakeServer(mariaDB).plan(t, New(), text); plan.Effect != want || plan.Reason == "" {
			t.Errorf("%s: effect %d and reason %q, want effect %d", text, plan.Effect, plan.Reason, want)
		}
	}
}

func TestFunctionIsBuiltInOnlyWhereTheServerHasIt(t *testing.T) {
	for version, want := range map[string]bool{mySQL: true, "5.7.44-log": false, mariaDB: false} {
		plan := newFakeServer(version).plan(t, New(), "SELECT bin_to_uuid(name), name->>'$.a' FROM users")
		if cached := plan.Reason == ""; cached != want {
			t.Errorf("on %s the reason is %q", version, plan.Reason)
		}
	}
}

func TestStatementThatGrowsExponentiallyIsRefused(t *testing.T) {
	for _, step := range []string{"SELECT 1 FROM c%[1]d a, c%[1]d b", "SELECT *, d.*, d.*, d.* FROM c%d d"} {
		var text strings.Builder
		text.WriteString("WITH c0 AS (SELECT * FROM users)")
		for i := range 60 {
			fmt.Fprintf(&text, ", c%d AS (%s)", i+1, fmt.Sprintf(step, i))
		}
		if plan := newFakeServer(mariaDB).plan(t, New(), text.String()+" SELECT * FROM c60"); !strings.Contains(plan.Reason, "more than") {
			t.Errorf("%s: the reason is %q", step, plan.Reason)
		}
	}
}

func TestDefinitionIsReadAgainOnlyWhenItHasChanged(t *testing.T) {
	f, d := newFakeServer(mariaDB), New()
	f.plan(t, d, "SELECT * FROM users WHERE id = 1")
	if f.plan(t, d, "SELECT * FROM users WHERE id = 2"); f.wasAsked("information_schema") {
		t.Errorf("a known table took the queries %q", f.asked)
	}
	f.tables["users"] = []string{"id varchar"}
	if got := spell(f.plan(t, d, "SELECT * FROM users WHERE id = 3")); got != "users" {
		t.Errorf("a number against what is now text gave %s", got)
	}
}

func TestKeptDefinitionsAreBounded(t *testing.T) {
	var c tableCache
	wide := &table{columns: make([]tableColumn, 1000)}
	for i := range 100 {
		if c.put(fmt.Sprint(i), wide); len(c.byKey)*len(wide.columns) > maxCachedColumns {
			t.Fatalf("%d tables are kept", len(c.byKey))
		}
	}
}

func TestColumnsOfAViewOnMySQLHaveTheViewsNames(t *testing.T) {
	f, d := newFakeServer(mySQL), New()
	f.viewColumns = map[string][]string{"named": {"name", "id"}}
	plan := f.plan(t, d, "SELECT * FROM named WHERE id = ?")
	if got := spell(plan); got != "users name=?1" {
		t.Errorf("got %s", got)
	}
	holds := func() bool {
		marks, err := d.Marks(t.Context(), f, slices.Collect(maps.Keys(plan.Marks)))
		if err != nil {
			t.Fatal(err)
		}
		maps.DeleteFunc(marks, func(name, mark string) bool { return plan.Marks[name] == mark })
		return len(marks) == 0
	}
	if !holds() {
		t.Error("the marks changed by themselves")
	}
	if slices.Reverse(f.viewColumns["named"]); holds() {
		t.Error("the marks outlived new names")
	}
}

func TestMySQLSessionIsJudgedByItsCounters(t *testing.T) {
	for _, c := range []struct {
		counter       string
		inTransaction bool
		want          string
	}{
		{"Com_select", false, ""},
		{"Com_begin", false, ""},
		{"Com_begin", true, "transaction"},
		{"Com_xa_start", true, "transaction"},
		{"Com_create_table", false, "temporary"},
	} {
		f := newFakeServer(mySQL)
		f.counters, f.inTransaction = map[string]string{c.counter: "1"}, c.inTransaction
		identity, err := New().Identify(t.Context(), f)
		if err != nil || !strings.Contains(identity.Unfit, c.want) || c.want == "" && identity.Unfit != "" {
			t.Errorf("%+v: %q, %v", c, identity.Unfit, err)
		}
	}
}

func TestOtherServersAreRefusedByName(t *testing.T) {
	for version, want := range map[string]string{"8.0.11-TiDB-v8.5.0": "TiDB", "8.0.30-Vitess": "Vitess", "5.6.51": "5.7.20"} {
		if _, err := New().Identify(t.Context(), newFakeServer(version)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", version, err)
		}
	}
}

func FuzzAnalyse(f *testing.F) {
	for _, text := range []string{
		"SELECT * FROM users u LEFT JOIN orders o ON o.user_id = u.id WHERE u.id IN (?, 2) AND name = 'a\\'' ORDER BY 1 LIMIT ?",
		"WITH RECURSIVE r (n) AS (SELECT id FROM users UNION ALL SELECT n + 1 FROM r) SELECT * FROM r NATURAL JOIN named",
		"(SELECT id, count(*) FROM orders GROUP BY 1 HAVING id > ?) UNION (SELECT id, wakes FROM users JOIN named USING (id)) ORDER BY id",
		"SELECT sum(id) OVER (ORDER BY id ROWS ? PRECEDING), date_format(wakes, '%H'), CASE id WHEN 1 THEN 2 END FROM users /* a */ # b",
		"SELECT * FROM (TABLE users) d WHERE (id, name) = (?, x'00') OR EXISTS (SELECT 1 FROM orders WHERE user_id = d.id);",
		"SELECT timestamp(), 1e999, 0." + strings.Repeat("1", 100),
	} {
		f.Add(text, true)
		f.Add(text, false)
	}
	f.Fuzz(func(t *testing.T, text string, onMariaDB bool) {
		server := newFakeServer(mySQL)
		if onMariaDB {
			server.version = mariaDB
		}
		plan, err := server.analyse(t, New(), text)
		if err != nil || plan.Reason != "" {
			return
		}
		if plan.Effect != query.Reads || len(plan.Reads) == 0 {
			t.Fatalf("a cached plan is %+v", plan)
		}
		for _, read := range plan.Reads {
			if _, marked := plan.Marks[markName(read.Table.Name)]; !marked {
				t.Errorf("%s has no mark", read.Table.Name)
			}
			for _, p := range read.Pins {
				if !slices.ContainsFunc(server.tables[read.Table.Name.Name], func(c string) bool { return strings.HasPrefix(c, p.Column+" ") }) {
					t.Errorf("%s has no column %s", read.Table.Name, p.Column)
				}
				for _, v := range p.Values {
					if v.Param > strings.Count(text, "?") || (v.Param == 0) == (v.Constant == nil) {
						t.Errorf("%s is pinned to %+v", p.Column, v)
					}
				}
			}
		}
	})
}
