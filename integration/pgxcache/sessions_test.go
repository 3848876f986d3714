package pgxcache_test

import (
	"errors"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/freshet-cache/freshet/cache/pgxcache"
	"github.com/freshet-cache/freshet/integration/internal/contract"
)

func TestSearchPathsShareNoResult(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	const set = "SET search_path = other"
	for name, change := range map[string]func(){
		"Exec":       func() { r.exec(r.db, set) },
		"set_config": func() { r.want("other", "SELECT set_config('search_path', 'other', false)") },
		"transaction": func() {
			r.check(pgx.BeginFunc(r.ctx, r.db, func(tx pgx.Tx) error { r.exec(tx, set); return nil }))
		},
		"raw connection": func() {
			r.check(r.db.AcquireFunc(r.ctx, func(conn *pgxcache.Conn) error { r.exec(conn.Conn(), set); return nil }))
		},
		"unseen, until a load": func() {
			r.exec(r.bare, set)
			if err := r.db.QueryRow(r.ctx, nameOf, 2).Scan(nil); !errors.Is(err, pgx.ErrNoRows) {
				t.Fatalf("got %v", err)
			}
		},
	} {
		t.Log(name)
		r.wantCached("ann", nameOf, 1)
		change()
		r.wantCached("other ann", nameOf, 1)
		r.db.Reset()
	}
	r.wantCached("bob", nameOf, 2)
}

func TestRolesShareNoResult(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	role := "guest_" + r.database.Name
	r.outside("CREATE ROLE "+role, "GRANT SELECT ON orders TO "+role)
	for _, grant := range []string{"GRANT TEMP ON DATABASE " + r.database.Name + " TO PUBLIC", "REVOKE TEMP ON DATABASE " + r.database.Name + " FROM PUBLIC"} {
		r.outside(grant)
		r.wantCached("ann", nameOf, 1)
		r.exec(r.db, "SET ROLE "+role)
		err := r.db.QueryRow(r.ctx, nameOf, 1).Scan(nil)
		if refusal, ok := errors.AsType[*pgconn.PgError](err); !ok || refusal.Code != "42501" {
			t.Fatalf("the guest got %v", err)
		}
		r.want("2", "SELECT count(*) FROM orders")
		r.exec(r.db, "RESET ROLE")
	}
}

func TestTemporaryTableStopsCachingWhileItsConnectionLasts(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	r.wantCached("ann", nameOf, 1)
	r.exec(r.db, "CREATE TEMPORARY TABLE users AS SELECT 1 AS id, 'temp' AS name")
	r.wantUncached(r.ctx, "temp", nameOf, 1)
	r.bare.Reset()
	contract.Eventually(t, "hits to return", func() bool { return r.queries(func() { r.want("ann", nameOf, 1) }) == 0 })
}

func TestReplacedViewShows(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	const sql, replace = "SELECT name FROM chosen", "CREATE OR REPLACE VIEW chosen AS SELECT name FROM "
	r.outside(replace + "users WHERE id = 1")
	r.wantCached("ann", sql)
	r.outside(replace + "other.users")
	r.wantCached("other ann", sql)
	r.exec(r.db, replace+"users WHERE id = 2")
	r.wantCached("bob", sql)
}

func TestCachingGoesOnAfterAConnectionHasLostItsStatements(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	r.wantCached("ann", nameOf, 1)
	r.check(r.bare.AcquireFunc(r.ctx, func(conn *pgxpool.Conn) error { return conn.Conn().DeallocateAll(r.ctx) }))
	r.wantCached("bob", nameOf, 2)
}
