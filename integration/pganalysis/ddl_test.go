package pganalysis

import (
	"errors"
	"strings"
	"testing"
)

const ddlSchema = `
	CREATE TABLE t (id int PRIMARY KEY, note text);
	CREATE TABLE parts (id int PRIMARY KEY) PARTITION BY LIST (id);
	CREATE TABLE part PARTITION OF parts DEFAULT;
	INSERT INTO t VALUES (1, 'cats');
	CREATE VIEW base AS SELECT id FROM t;
	CREATE VIEW top AS TABLE base;
	CREATE VIEW owned AS TABLE base;
	CREATE TYPE mood AS ENUM ('sad');
	CREATE DOMAIN small AS int;
	CREATE FUNCTION size(text) RETURNS int IMMUTABLE STRICT LANGUAGE internal AS 'textlen';
	CREATE TEXT SEARCH CONFIGURATION words (COPY = english);
	CREATE SCHEMA front;
	CREATE SCHEMA hidden;
	CREATE VIEW hidden.base AS SELECT 8 AS id FROM t`

// newDDLRig names its roles after its database, since they belong to the whole server.
func newDDLRig(t *testing.T) (_ *rig, withRoles *strings.Replacer) {
	r := newClient(t, ddlSchema)
	withRoles = strings.NewReplacer("SERVICE", r.Name+"_app", "READERS", r.Name+"_readers", "STAFF", r.Name+"_staff")
	r.write(t, withRoles.Replace(`CREATE ROLE READERS; CREATE ROLE STAFF IN ROLE READERS; CREATE ROLE SERVICE IN ROLE STAFF;
		GRANT SELECT ON ALL TABLES IN SCHEMA public, hidden TO READERS; GRANT USAGE ON SCHEMA front TO READERS`))
	must(t, r.connect(t, map[string]string{"role": r.Name + "_app", "search_path": "front, hidden, public"}))
	return r, withRoles
}

func TestDDLThatNoFeedReportsShowsAfterSync(t *testing.T) {
	t.Parallel()
	r, withRoles := newDDLRig(t)
	for _, c := range []struct{ text, ddl, want string }{
		{`TABLE top`, `CREATE OR REPLACE VIEW base AS SELECT id + 1 AS id FROM t`, "[[2]]"},
		{`TABLE top`, `CREATE VIEW front.top AS SELECT 7 FROM t; GRANT SELECT ON front.top TO SERVICE`, "[[7]]"},
		{`TABLE top`, `DROP VIEW front.top`, "[[2]]"},
		{`TABLE base`, `GRANT USAGE ON SCHEMA hidden TO READERS`, "[[8]]"},
		{`TABLE base`, `ALTER SCHEMA hidden RENAME TO gone`, "[[2]]"},
		{`SELECT id FROM top`, `ALTER VIEW top RENAME id TO number`, "does not exist"},
		{`TABLE top`, `REVOKE SELECT ON top FROM READERS; GRANT SELECT (number) ON top TO READERS`, "[[2]]"},
		{`TABLE top`, `REVOKE SELECT (number) ON top FROM READERS`, "permission denied"},
		{`TABLE owned`, `CREATE ROLE SERVICE_owner IN ROLE READERS; ALTER VIEW owned OWNER TO SERVICE_owner`, "[[2]]"},
		{`TABLE owned`, `REVOKE READERS FROM SERVICE_owner`, "permission denied"},
		{`SELECT 'sad'::mood FROM t`, `ALTER TYPE mood RENAME VALUE 'sad' TO 'blue'`, "invalid input"},
		{`SELECT 9::small FROM t`, `ALTER DOMAIN small ADD CHECK (VALUE < 5)`, "violates"},
		{`SELECT size(note) FROM t`, `CREATE OR REPLACE FUNCTION size(text) RETURNS int IMMUTABLE LANGUAGE sql RETURN 0`, "[[0]]"},
		{`SELECT sqrt(id) FROM t`, `CREATE FUNCTION sqrt(int) RETURNS int LANGUAGE sql RETURN 5`, "[[5]]"},
		{`SELECT id ^ id FROM t`, `CREATE OPERATOR ^ (FUNCTION = int4pl, LEFTARG = int, RIGHTARG = int)`, "[[2]]"},
		{`SELECT id::text FROM t`, `CREATE FUNCTION spell(int) RETURNS text LANGUAGE sql RETURN 'one'; CREATE CAST (int AS text) WITH FUNCTION spell`, "[[one]]"},
		{`SELECT to_tsvector('words', note)::text FROM t`, `ALTER TEXT SEARCH CONFIGURATION words ALTER MAPPING FOR asciiword WITH simple`, "'cats'"},
		{`TABLE part`, `ALTER TABLE parts DETACH PARTITION part; INSERT INTO part VALUES (3)`, "[[3]]"},
		{`SELECT count(*) FROM t`, `ALTER TABLE t ENABLE ROW LEVEL SECURITY`, "[[0]]"},
		{`TABLE parts`, `REVOKE READERS FROM STAFF`, "permission denied"},
	} {
		r.read(t, c.text)
		if got, hit := r.read(t, c.text); !hit {
			t.Fatalf("before %s, %s gave %s and was no hit", c.ddl, c.text, got)
		}
		r.write(t, withRoles.Replace(c.ddl))
		if got, hit := r.read(t, c.text); hit || !strings.Contains(got, c.want) {
			t.Errorf("after %s, %s gave %s; hit: %t", c.ddl, c.text, got, hit)
		}
	}
}

func TestMaintenanceAndOthersTemporaryObjectsDropNothing(t *testing.T) {
	t.Parallel()
	r, _ := newDDLRig(t)
	const text = `SELECT size('a'), 'sad'::mood FROM top WHERE id = 1`
	r.read(t, text)
	r.write(t, "INSERT INTO t VALUES (2)", "VACUUM (FREEZE, ANALYZE) t, pg_class, pg_rewrite", "VACUUM FULL t", "REINDEX TABLE t",
		"CREATE TEMP TABLE t (id int); CREATE TEMP TABLE mood (id int); CREATE TEMP VIEW top AS SELECT 1",
		"CREATE FUNCTION pg_temp.size(text) RETURNS int LANGUAGE sql RETURN 0")
	if got, hit := r.read(t, text); !hit {
		t.Errorf("the result %s was loaded again", got)
	}
}

func TestTableThatIsShadowedDuringItsAnalysisIsAnalysedAgain(t *testing.T) {
	t.Parallel()
	r := newClient(t, `CREATE TABLE t (id int PRIMARY KEY); CREATE SCHEMA front;
		CREATE FUNCTION pause() RETURNS event_trigger SET lock_timeout = 0 LANGUAGE plpgsql AS 'BEGIN PERFORM pg_advisory_xact_lock(1); END';
		CREATE EVENT TRIGGER pause ON ddl_command_end WHEN TAG IN ('CREATE FUNCTION') EXECUTE FUNCTION pause()`)
	must(t, r.connect(t, map[string]string{"search_path": "front, public"}))
	tx, err := r.DB.BeginTx(t.Context(), nil)
	must(t, err)
	_, err = tx.ExecContext(t.Context(), "SELECT pg_advisory_xact_lock(1); CREATE VIEW front.t AS SELECT 1")
	must(t, err)

	// The view appears after the server has parsed the text, and before the marks are read.
	committed := make(chan error, 1)
	go func() {
		_, err := tx.ExecContext(t.Context(), `DO 'BEGIN
			WHILE NOT EXISTS (SELECT FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid))) LOOP
				PERFORM pg_sleep(0.005);
			END LOOP; END'`)
		committed <- errors.Join(err, tx.Commit())
	}()
	r.expectReads(t, [][2]string{{`TABLE t`, "t"}})
	must(t, <-committed)
	r.write(t)
	r.expectReasons(t, [][2]string{{`TABLE t`, "no table"}})
}
