package pganalysis

import (
	"fmt"
	"strings"
	"testing"
)

func TestFunctionsThatFollowOnlyTheSessionsSettingsAreCached(t *testing.T) {
	t.Parallel()
	newRig(t, schema).expectReads(t, [][2]string{
		{`SELECT concat(name, id), concat_ws(',', born), format('%s', u), name || id, lpad(name, 3), array_to_string(tags, ','), quote_literal(id) FROM users u`, `users`},
		{`SELECT json_agg(u ORDER BY id), jsonb_agg(jsonb_build_object('a', doc->'a', 'b', tags[1])), jsonb_object_agg(id, to_jsonb(born)) FROM users u`, `users`},
		{`SELECT date_trunc('month', at), to_char(at, 'YYYY'), extract(year FROM at), at::date, at::text, at AT TIME ZONE 'UTC', age(at, at),
			round(total), total::money FROM orders WHERE at >= $1::date AND at < $2::timestamptz + interval '1 day'`, `orders`},
		{`SELECT * FROM generate_series($1::timestamptz, $2, '1 day') d LEFT JOIN orders ON at::date = d::date`, `orders`},
		{`SELECT sum(total) OVER (ORDER BY at RANGE '7 days' PRECEDING), lag(id) OVER w FROM orders WINDOW w AS (PARTITION BY user_id)`, `orders`},
		{`SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY id), count(DISTINCT name), product(id), grouping(team) FROM users GROUP BY CUBE (team)`, `users`},
		{`SELECT CASE team WHEN 1 THEN 'a' END, coalesce(bio, ''), greatest(id, 1), (id, team) > (1, 2), (u).name COLLATE "C", id > 1 IS TRUE,
			make_interval(days => id), id::positive, (doc->>'n')::int, xmlelement(name a, bio) FROM users u WHERE name ILIKE $1`, `users`},
		{`SELECT * FROM users WHERE bio = 'unknown' AND born > '2020-01-01' AND born < '2030-01-01'::text::date AND born <> to_date(bio, 'YYYY')`, `users`},
		{`SELECT ts_rank(to_tsvector('english', bio), q) FROM users, plainto_tsquery($1) q WHERE bio @@ q AND name = 'today' || ''`, `users`},
		{`SELECT * FROM users, jsonb_to_recordset($1) AS x(id int), unnest(enum_range(NULL::mood)) WITH ORDINALITY`, `users`},
		{`SELECT * FROM since_made`, `orders`},
	})
}

func TestStatementThatDependsOnMoreThanItsTablesIsNotCached(t *testing.T) {
	t.Parallel()
	doubling := "WITH c0 AS MATERIALIZED (SELECT 1 FROM users)"
	for i := 1; i <= 20; i++ {
		doubling += fmt.Sprintf(", c%d AS (SELECT 1 FROM c%d a, c%[2]d b)", i, i-1)
	}
	newRig(t, schema).expectReasons(t, [][2]string{
		{`SELECT * FROM (SELECT * FROM users FOR KEY SHARE) s`, "locks rows"},
		{`WITH x AS (INSERT INTO notes VALUES (1, DEFAULT) ON CONFLICT (id) DO UPDATE SET user_id = 1) SELECT now()`, "it writes"},
		{`WITH x AS (SELECT 1) DELETE FROM notes`, "it writes"},
		{`SELECT * INTO copied FROM users`, "SELECT INTO"},
		{`SELECT * FROM users TABLESAMPLE SYSTEM (50) REPEATABLE (1)`, "TABLESAMPLE"},
		{`SELECT current_date`, "CURRENT_DATE"},
		{`SELECT * FROM users ORDER BY random()`, "volatile function random"},
		{`SELECT now(), set_config('role', 'none', false)`, "set_config"},
		{`SELECT * FROM recent`, "calls now"},
		{`SELECT age(born) FROM users`, "calls age"},
		{`SELECT current_setting('app.user')`, "calls current_setting"},
		{`SELECT at::time::timetz FROM orders`, "calls timetz"},
		{`SELECT '12:00'::timetz`, "today's offset"},
		{`SELECT 'users'::regclass`, "type regclass"},
		{`SELECT to_json(p) FROM pointers p`, "type regclass"},

		{`SELECT * FROM users WHERE born = ' Today '`, "literal"},
		{`SELECT '[now,)'::tstzrange`, "literal"},
		{`SELECT '[n"o"w,)'::tstzrange`, "literal"},
		{`SELECT E'\x6eow'::date`, "literal"},
		{`SELECT U&'!006Eow' UESCAPE '!'::date`, "literal"},
		{"SELECT 'n' -- and\n 'ow'::date", "literal"},
		{`SELECT * FROM since_now`, "converts text"},
		{`SELECT (doc->>'day')::date FROM users`, "converts text"},
		{`SELECT tags::date[] FROM users`, "converts text"},
		{`SELECT * FROM json_to_record($1) AS x(day date)`, "converts text"},
		{`SELECT jsonb_populate_record(NULL::orders, doc) FROM users`, "converts text"},

		{`SELECT peek(1, 2)`, "calls peek"},
		{`SELECT * FROM is_known(1)`, "calls is_known"},
		{`SELECT 1 <+> 2`, "calls peek"},
		{`SELECT peeks(id) OVER () FROM users`, "calls peek"},
		{`SELECT id::well_known FROM users`, "calls is_known"},
		{`SELECT $1::known[]`, "calls is_known"},
		{`SELECT born::past FROM users`, "CURRENT_DATE"},
		{`SELECT to_json('gold'::badge)`, "calls badge_json"},

		{`SELECT 1`, "no table"},
		{`SELECT * FROM leaks`, "public.secrets has row-level security"},
		{`SELECT * FROM scratch`, "unlogged table public.scratch"},
		{`SELECT * FROM far`, "foreign table public.far"},
		{`SELECT * FROM frozen`, "materialized view public.frozen"},
		{`SELECT * FROM counter`, "sequence public.counter"},
		{`SELECT * FROM ruled`, "has a rule"},
		{`SELECT table_name FROM information_schema.tables`, "system catalog"},
		{`SELECT xmin FROM users`, "system column"},
		{`SELECT * FROM other.users`, "does not watch the table other.users"},
		{doubling + " TABLE c20", "too large"},
		{"SELECT 1" + strings.Repeat(" + 1", 500), "too large"},
	})
}

func TestArgumentThatTheServerTakesForTheTimeIsNotCached(t *testing.T) {
	t.Parallel()
	r := newRig(t, "CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1)")
	for text, form := range map[string]string{
		`SELECT $1::date`:                    "%s",
		`SELECT $1::text::timestamptz`:       "%s",
		`SELECT $1::timestamp[]`:             "{%s}",
		`SELECT isempty($1::datemultirange)`: "{[%s,)}",
		`SELECT lower($1::varchar::tsrange)`: "[%s,)",
	} {
		text += " FROM t"
		for word, wantHit := range map[string]bool{"today": false, "2020-01-01": true} {
			r.read(t, text, fmt.Sprintf(form, word))
			if got, hit := r.read(t, text, fmt.Sprintf(form, word)); hit != wantHit || !strings.HasPrefix(got, "[[") {
				t.Errorf("%s with %s gave %s; hit: %t", text, word, got, hit)
			}
		}
	}
}
