package pganalysis

import (
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func TestAnalysisRunsNothingAndLeavesTheSessionAsItWas(t *testing.T) {
	t.Parallel()
	r := newClient(t, "CREATE TABLE t (id int PRIMARY KEY); CREATE SEQUENCE s")
	must(t, r.connect(t, map[string]string{"default_transaction_read_only": "on"}))
	state := func() (text string) {
		must(t, r.bare.QueryRow(t.Context(), `SELECT concat_ws(' ', pg_backend_pid(), pg_my_temp_schema(),
			current_setting('lock_timeout'), current_setting('transaction_isolation'), (SELECT is_called FROM s), (SELECT count(*) FROM t),
			(SELECT count(*) FROM pg_prepared_statements WHERE from_sql), (SELECT count(*) FROM pg_proc))`).Scan(&text))
		return text
	}
	before := state()
	r.expectReads(t, [][2]string{{`SELECT * FROM t WHERE id = $1 /* ; END */`, "t(id)"}})
	r.expectReasons(t, [][2]string{
		{`SELECT nextval('s')`, "nextval"},
		{`WITH x AS (INSERT INTO t VALUES (1)) SELECT 1`, "it writes"},
		{`SELECT 1; SELECT nextval('s')`, "not one statement"},
		{`SELECT 1; END`, "not one statement"},
		{`SELECT 1; END; SELECT nextval('s'); CREATE FUNCTION f() RETURNS void BEGIN ATOMIC SELECT 1`, "not one statement"},
		{`SELECT 1 /*`, "syntax error"},
		{"SELECT 1\x00", "zero byte"},
		{`SELECT * FROM missing`, "does not exist"},
	})
	if got := r.explain(t, `SELECT 'hunter2'::int`); strings.Contains(got, "hunter2") || !strings.Contains(got, "22P02") {
		t.Errorf("a bad literal gave %q", got)
	}
	if after := state(); after != before {
		t.Errorf("the session was %q, and is %q", before, after)
	}
}

func TestAnalysisGivesUpOnALockedTable(t *testing.T) {
	t.Parallel()
	r := newRig(t, "CREATE TABLE t (id int PRIMARY KEY)")
	tx, err := r.DB.BeginTx(t.Context(), nil)
	must(t, err)
	_, err = tx.ExecContext(t.Context(), "LOCK t")
	must(t, err)
	r.expectReasons(t, [][2]string{{`TABLE t`, "is locked"}})
	must(t, tx.Rollback())
	r.write(t)
	r.expectReads(t, [][2]string{{`TABLE t`, "t"}})
}

func TestSessionWithATemporaryTableCachesNothing(t *testing.T) {
	t.Parallel()
	r := newRig(t, "CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1)")
	for _, step := range []struct {
		statement, want string
		hit             bool
	}{
		{"CREATE TEMP TABLE t AS SELECT 2", "[[2]]", false},
		{"DROP TABLE t", "[[1]]", true},
	} {
		_, err := r.pool.Exec(t.Context(), step.statement)
		must(t, err)
		r.read(t, "TABLE t")
		r.read(t, "TABLE t")
		if got, hit := r.read(t, "TABLE t"); got != step.want || hit != step.hit {
			t.Errorf("after %s the result is %s; hit: %t", step.statement, got, hit)
		}
	}
}

func TestRoleWithoutTheTempPrivilegeIsToldTheCure(t *testing.T) {
	t.Parallel()
	r := newClient(t, "CREATE TABLE t (id int PRIMARY KEY)")
	servers.Exec(t, r.DB, "CREATE ROLE "+r.Name, "REVOKE TEMP ON DATABASE "+r.Name+" FROM PUBLIC")
	settings := map[string]string{"role": r.Name}
	err := r.connect(t, settings)
	if err == nil {
		t.Fatal("the pool was accepted")
	}
	_, cure, _ := strings.Cut(err.Error(), "run: ")
	servers.Exec(t, r.DB, cure)
	must(t, r.connect(t, settings))
	r.expectReads(t, [][2]string{{`TABLE t`, "t"}})
}
