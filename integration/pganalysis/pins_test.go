package pganalysis

import (
	"fmt"
	"strings"
	"testing"
)

func TestEqualityPinsOnlyWhatCannotHideARow(t *testing.T) {
	t.Parallel()
	r := newRig(t, schema)
	r.expectReads(t, [][2]string{
		{`TABLE users`, `users`},
		{"-- name: GetUser :one\nSELECT id, name FROM users WHERE id = $1 LIMIT 1;\n", `users(id)`},
		{`SELECT * FROM "users" WHERE "users"."id" IN ($1,$2) AND "users"."bio" IS NULL ORDER BY "users"."id" LIMIT $3 -- ; END`, `users(id)`},
		{`SELECT 1 AS ":a (b} \", 2 AS "<>", ';' AS "[" FROM users ":x" WHERE $1 = id;;`, `users(id)`},
		{`SELECT * FROM users WHERE id = ANY($1) AND name = $2 AND bio = $3`, `users(id,name)`},
		{`SELECT * FROM users WHERE name = ANY($1::varchar[]) AND team = $2::bigint`, `users(name,team)`},
		{`SELECT * FROM users WHERE id = 1 AND team = 2 OR id IN (3, $1)`, `users(id)`},
		{`SELECT * FROM users WHERE (id, team) IN ((1, 2), (3, 4))`, `users(id,team)`},
		{`SELECT * FROM users WHERE id = 1 OR team = 2`, `users`},
		{`SELECT * FROM users WHERE id = 1 OR id = team`, `users`},
		{`SELECT * FROM users WHERE id IN (1, team)`, `users`},
		{`SELECT * FROM users WHERE $1::int IS NULL OR id = $1`, `users`},
		{`SELECT * FROM users WHERE NOT id = 1 AND team <> 1 AND name >= 'a'`, `users`},
		{`SELECT * FROM users WHERE id = ALL($1) AND team IS NOT DISTINCT FROM $2 AND NULLIF(name, 'a') IS NULL`, `users`},
		{`SELECT * FROM users WHERE id = $1 + 1 AND lower(name) = $2 AND team = 1.5`, `users`},
		{`SELECT * FROM users WHERE id = $1::numeric::int AND name = $2::varchar(2)`, `users`},
		{`SELECT * FROM users WHERE name = $1::char(4)`, `users`},
		{`SELECT * FROM users WHERE name = $1 COLLATE loose`, `users`},
		{`SELECT * FROM users WHERE name::citext = $1`, `users`},
		{`SELECT * FROM users u(team, id, name) WHERE team = $1`, `users(id)`},
		{`SELECT * FROM kinds WHERE email = $1 AND mood = $2 AND rank = $3 AND code = $4 AND token = $5`, `kinds(code,email,mood,rank,token)`},
		{`SELECT * FROM kinds WHERE amount = $1::whole AND day = $2::timestamp AND at = $3::date AND label = $4::name AND ratio = $5`, `kinds`},
		{`SELECT * FROM kinds WHERE amount = ANY($1::numeric(3)[]) AND big = ANY('{1,NULL}') AND small = ANY('{{1},{2}}')`, `kinds`},
		{`SELECT * FROM notes WHERE id = $1 AND user_id = $2`, `notes(id)`}, // the old user_id is not logged

		{`SELECT * FROM users u JOIN orders o ON o.user_id = u.id WHERE u.id = $1`, `orders(user_id) users(id)`},
		{`SELECT * FROM users u, orders o WHERE o.user_id = u.id AND o.id = $1`, `orders(id) users`},
		{`SELECT * FROM users LEFT JOIN orders USING (id) WHERE id = $1`, `orders(id) users(id)`},
		{`SELECT * FROM (users NATURAL RIGHT JOIN notes) j WHERE j.id = $1`, `notes(id) users(id)`},
		{`SELECT * FROM users FULL JOIN notes USING (id) WHERE id = $1`, `notes users`},
		{`SELECT * FROM users u LEFT JOIN orders o ON o.user_id = u.id AND u.id = $1`, `orders(user_id) users`},
		{`SELECT * FROM users u RIGHT JOIN orders o ON o.user_id = u.id AND o.user_id = $1`, `orders users(id)`},
		{`SELECT * FROM users u FULL JOIN orders o ON o.user_id = u.id AND u.id = 1`, `orders users`},
		{`SELECT * FROM users a JOIN users b ON a.team = b.team WHERE a.id = $1`, `users users(id)`},
		{`SELECT * FROM users u, kinds k WHERE u.name = $1 AND k.code = u.name`, `kinds users(name)`},
		{`SELECT * FROM users u, LATERAL (SELECT * FROM orders WHERE user_id = u.id LIMIT 1) o WHERE u.id = $1`, `orders(user_id) users(id)`},

		{`SELECT (SELECT count(*) FROM orders WHERE user_id = u.id) FROM users u WHERE id = $1`, `orders(user_id) users(id)`},
		{`SELECT * FROM users u WHERE NOT EXISTS (SELECT FROM orders WHERE user_id = u.id AND u.id = 1)`, `orders(user_id) users`},
		{`SELECT * FROM users WHERE id IN (SELECT user_id FROM orders WHERE id = $1)`, `orders(id) users`},
		{`SELECT (SELECT 1 FROM notes) IN (SELECT 1 FROM kinds) FROM unnest(ARRAY(SELECT id FROM users)), (VALUES (1), ((SELECT 2 FROM events))) v
			LIMIT (SELECT count(*) FROM orders)`, `events kinds notes orders users`},
		{`SELECT sum(1) FILTER (WHERE EXISTS (TABLE notes)) OVER (ROWS (SELECT 1 FROM kinds) PRECEDING) FROM users JOIN events ON EXISTS (TABLE dogs)
			GROUP BY (SELECT 1 FROM animals) HAVING EXISTS (TABLE orders)`, `animals dogs events kinds notes orders users`},
		{`SELECT * FROM (SELECT DISTINCT team FROM users) s WHERE team = $1`, `users(team)`},
		{`SELECT * FROM (SELECT DISTINCT ON (team) id FROM users) s WHERE id = $1`, `users`},
		{`SELECT * FROM (SELECT id FROM users OFFSET 1) s WHERE id = $1`, `users`},
		{`SELECT * FROM (SELECT id, rank() OVER (ORDER BY name) FROM users) s WHERE id = $1`, `users`},
		{`SELECT * FROM (SELECT team, count(*) FROM users GROUP BY ROLLUP (team)) s WHERE team = $1`, `users`},
		{`SELECT * FROM (SELECT team, max(id) AS id FROM users GROUP BY team) s WHERE team = $1 AND id = $2`, `users(team)`},

		{`WITH u AS (TABLE users) SELECT * FROM u a, u b WHERE a.id = $1 AND b.team = $2`, `users(id) users(team)`},
		{`WITH users AS (TABLE orders) SELECT (WITH x AS (TABLE users), users AS (TABLE notes) SELECT count(*) FROM x WHERE id = $1)`, `orders(id)`},
		{`WITH RECURSIVE up AS (SELECT id, team FROM users WHERE id = $1 UNION SELECT u.id, u.team FROM users u JOIN up ON u.id = up.team)
			CYCLE id SET looped USING path SELECT * FROM up WHERE team = $2`, `users users(id)`},
		{`SELECT * FROM (SELECT id FROM users UNION SELECT user_id FROM orders EXCEPT SELECT id + 1 FROM notes) s WHERE id = $1`, `notes orders(user_id) users(id)`},
		{`SELECT * FROM (SELECT id FROM users UNION ALL SELECT id FROM notes LIMIT 5) s WHERE id = $1`, `notes users`},
		{`SELECT * FROM (SELECT code FROM kinds UNION ALL SELECT name FROM users) s WHERE code = $1`, `kinds(code) users`},
		{`SELECT * FROM spending WHERE number = $1`, `orders(user_id) users(id)`},
		{`SELECT * FROM first_users WHERE id = $1`, `users`},
		{`SELECT * FROM events_lowest WHERE id = $1`, `events(id)`},
		{`SELECT * FROM ONLY animals, dogs WHERE dogs.id = $1`, `animals dogs(id)`},
		{`SELECT * FROM other.cats WHERE id = $1`, `animals(id)`},
	})

	// The feed's text is UTF-8, and this session's arguments are not.
	must(t, r.connect(t, map[string]string{"client_encoding": "LATIN1"}))
	r.expectReads(t, [][2]string{{`SELECT id FROM kinds WHERE id = $1 AND label = $2 AND mood = 'sad'`, `kinds(id)`}})
}

func TestPinnedResultIsDroppedByItsRowAndNoOther(t *testing.T) {
	t.Parallel()
	r := newRig(t, schema)
	cases := []struct{ column, condition, value string }{
		{"small", "= -3", "-3"},
		{"big", "IN (1, -5000000000)", "-5000000000"},
		{"big", "= ANY('{7,8,9}')", "9"},
		{"amount", "= -12345.06780", "-12345.0678"},
		{"amount", "IN (0.00001, 7)", "1e-5"},
		{"amount", "= ANY('{1.5,1e10}')", "10000000000"},
		{"amount", "= 0.0", "0"},
		{"label", "= ANY(ARRAY['a', 'é (x)'])", "'é (x)'"},
		{"label", `= ANY('{abcde,"",last}')`, "'last'"},
		{"code", "= 'ab '", "'ab'"},
		{"email", "= 'Bob@X'", "'bOB@x'"},
		{"flag", "= true", "true"},
		{"token", "= '{A0EEBC999C0B4EF8BB6D6BB9BD380A11}'", "'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'"},
		{"raw", "= 'AB'", `'\x4142'`},
		{"day", "= 'Jan 8, 1999'", "'1999-01-08'"},
		{"at", "= '1999-12-31 23:00:00.5+02'", "'1999-12-31 21:00:00.5Z'"},
		{"local", "= '2026-03-04 05:06:07.000008'", "'2026-03-04 05:06:07.000008'"},
		{"mood", "IN ('fine')", "'fine'"},
		{"rank", "= 4::positive", "4"},
	}
	var others, own []string
	for i, c := range cases {
		others = append(others, fmt.Sprintf("INSERT INTO kinds (id) VALUES (%d)", -1-i))
		own = append(own, fmt.Sprintf("INSERT INTO kinds (id, %s) VALUES (%d, %s)", c.column, i, c.value))
	}
	for round, writes := range [][]string{nil, others, own} {
		r.write(t, writes...)
		for i, c := range cases {
			want := "[]"
			if round == 2 {
				want = fmt.Sprintf("[[%d]]", i)
			}
			if got, hit := r.read(t, "SELECT id FROM kinds WHERE "+c.column+" "+c.condition); got != want || hit != (round == 1) {
				t.Errorf("in round %d, %s %s gave %s; hit: %t", round, c.column, c.condition, got, hit)
			}
		}
	}
}

func TestListWithMoreParametersThanAFunctionTakesIsPinned(t *testing.T) {
	t.Parallel()
	r := newRig(t, "CREATE TABLE t (id int PRIMARY KEY, day date)")
	var list []string
	var args []any
	for i := 1; i <= 300; i++ {
		list, args = append(list, fmt.Sprint("$", i)), append(args, i)
	}
	text := "SELECT id FROM t WHERE id IN (" + strings.Join(list, ",") + ") AND day < $301"
	for _, step := range []struct {
		id        int
		day, want string
		hit       bool
	}{
		{301, "2001-01-01", "[]", false},
		{302, "2001-01-01", "[]", true},
		{300, "2001-01-01", "[[300]]", false},
		{303, "today", "[[300]]", false},
		{304, "today", "[[300]]", false},
	} {
		r.write(t, fmt.Sprintf("INSERT INTO t VALUES (%d, '2000-01-01')", step.id))
		if got, hit := r.read(t, text, append(args, step.day)...); got != step.want || hit != step.hit {
			t.Errorf("after row %d the result is %s; hit: %t", step.id, got, hit)
		}
	}
	r.expectReasons(t, [][2]string{{text + " AND '$200' <> ''", "too large"}})
}
