package sqlcache_test

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/freshet-cache/freshet/cache/sqlcache"
)

func TestNothingIsCachedInATransactionOrOnAConn(t *testing.T) {
	onEachServer(t, func(t *testing.T, r *rig) {
		r.db.SetMaxOpenConns(1)
		stmt := r.prepare(r.db, nameByID)
		r.expectCached(r.lookup(r.db, nameByID, 1), "Ann")
		r.expectCached(func() *sql.Row { return stmt.QueryRow(1) }, "Ann")

		for _, read := range []func(handle, string, ...any) lookup{r.lookup, r.prepared} {
			conn := r.pin(r.db)
			r.expectUncached(read(conn, nameByID, 1), "Ann")
			must(t, conn.Close())
		}

		tx := r.begin(r.db, nil)
		r.expectUncached(r.lookup(tx, nameByID, 1), "Ann")
		r.exec(tx, rename, "Anna")
		r.expectUncached(r.prepared(tx, nameByID, 1), "Anna")
		r.expectUncached(func() *sql.Row { return tx.Stmt(stmt).QueryRow(1) }, "Anna")
		before := r.spy.touches()
		r.expect(r.lookup(tx, "SELECT name FROM users WHERE id = 2"), "Bob")
		if sent := r.spy.touches() - before; sent != 1 {
			t.Errorf("a new query in a transaction took %d statements", sent)
		}
		must(t, tx.Rollback())
		r.expectCached(r.lookup(r.db, nameByID, 1), "Ann")
	})
}

// pgx is left out, as it drops a connection that comes from the pool in a transaction.
func TestNothingIsCachedAfterTheTextBegin(t *testing.T) {
	on(t, func(t *testing.T, r *rig) {
		r.db.SetMaxOpenConns(1)
		read := r.lookup(r.db, nameByID, 1)
		r.expectCached(read, "Ann")
		r.exec(r.db, "BEGIN")
		r.expectUncached(read, "Ann")
		r.exec(r.db, rename, "Anna")
		r.expectUncached(read, "Anna")
		r.expectUncached(r.lookup(r.db, "SELECT max(name) FROM users WHERE id < 2"), "Anna")
		if explanation, err := sqlcache.Explain(t.Context(), r.db, r.sql(nameByID)); err != nil || explanation.Cached {
			t.Errorf("got %+v, %v", explanation, err)
		}
		r.exec(r.db, "ROLLBACK")
		r.expectCached(read, "Ann")
	}, viaPq, viaMySQL)
}

func TestNothingComesBetweenStatementsThatBelongTogether(t *testing.T) {
	on(t, func(_ *testing.T, r *rig) {
		r.db.SetMaxOpenConns(1)
		r.expectCached(r.lookup(r.db, "SELECT count(*) AS row_count FROM users"), "3")
		r.exec(r.db, "DELETE FROM orders WHERE user_id = 1")
		r.expect(r.lookup(r.db, "SELECT row_count ()"), "2")

		conn := r.pin(r.db)
		r.expect(r.lookup(conn, "SELECT SQL_CALC_FOUND_ROWS name FROM users ORDER BY id LIMIT 1"), "Ann")
		r.expect(r.lookup(conn, "SELECT FOUND_ROWS()"), "3")
		r.exec(conn, "INSERT IGNORE INTO users VALUES (1, 'Twin')")
		r.expect(r.lookup(conn, "SELECT @@warning_count"), "1")

		other := r.begin(r.bare, nil)
		r.exec(other, rename, "Anna")
		r.exec(conn, "SET TRANSACTION ISOLATION LEVEL READ UNCOMMITTED")
		r.expect(r.lookup(conn, nameByID, 1), "Anna")
	}, viaMySQL)
}

// createOtherUsers makes a second, unwatched table users, and returns the statements that lead to it and back.
func (r *rig) createOtherUsers() (there, back string) {
	other := r.database.Name + "_other"
	r.behind("CREATE SCHEMA "+other, "CREATE TABLE "+other+".users (id BIGINT PRIMARY KEY, name VARCHAR(40))", "INSERT INTO "+other+".users VALUES (1, 'Other')")
	return r.either("SET search_path = ", "USE ") + other, r.either("RESET search_path", "USE "+r.database.Name)
}

func TestChangedSessionSharesNoEntry(t *testing.T) {
	onEachDriver(t, func(t *testing.T, r *rig) {
		r.db.SetMaxOpenConns(1)
		there, back := r.createOtherUsers()
		read, prepared := r.lookup(r.db, nameByID, 1), r.prepared(r.db, nameByID, 1)
		r.expectCached(read, "Ann")
		r.expectCached(prepared, "Ann")

		r.exec(r.db, there)
		r.expectUncached(read, "Other")
		// MySQL runs a statement in the database that it was prepared in.
		r.expectUncached(prepared, r.either("Other", "Ann"))
		preparedThere := r.prepared(r.db, nameByID, 1)
		r.exec(r.db, back)
		r.expectCached(read, "Ann")
		r.expectCached(prepared, "Ann")
		r.expect(preparedThere, r.either("Ann", "Other"))

		conn := r.pin(r.db)
		must(t, sqlcache.Raw(t.Context(), conn, func(raw any) error {
			_, err := raw.(driver.ExecerContext).ExecContext(t.Context(), there, nil)
			return err
		}))
		must(t, conn.Close())
		r.expectUncached(read, "Other")
		r.exec(r.db, back)

		tx := r.begin(r.db, nil)
		r.exec(tx, r.either("SELECT set_config('search_path', '"+r.database.Name+"_other', false)", there))
		must(t, tx.Commit())
		r.expectUncached(read, "Other")
		r.exec(r.db, back)

		r.exec(r.db, "CREATE TEMPORARY TABLE users (id BIGINT, name VARCHAR(40))")
		r.exec(r.db, "INSERT INTO users VALUES (1, 'Temp')")
		r.expectUncached(read, "Temp")
	})
}

func TestRoleWithoutThePrivilegeGetsNoHit(t *testing.T) {
	on(t, func(t *testing.T, r *rig) {
		role := r.database.Name + "_guest"
		r.behind("CREATE ROLE " + role)
		r.db.SetMaxOpenConns(1)
		read := r.lookup(r.db, nameByID, 1)
		r.expectCached(read, "Ann")
		r.exec(r.db, "SET ROLE "+role)
		if err := read().Scan(new(string)); err == nil {
			t.Error("the role read the table")
		}
		r.exec(r.db, "RESET ROLE")
		r.expectCached(read, "Ann")
	}, viaPgx)
}

func TestNewConnectionInAnotherSessionStoresNothingInTheOld(t *testing.T) {
	on(t, func(_ *testing.T, r *rig) {
		r.createOtherUsers()
		r.expectCached(r.lookup(r.db, nameByID, 2), "Bob")
		r.behind("ALTER DATABASE " + r.database.Name + " SET search_path = " + r.database.Name + "_other")
		r.expectCached(r.lookup(r.db, nameByID, 2), "Bob")

		held := r.pin(r.db)
		r.expectUncached(r.lookup(r.db, nameByID, 1), "Other")
		must(r.t, held.Close())
		r.expectCached(r.lookup(r.db, nameByID, 1), "Ann")
	}, viaPgx)
}

type pathKey struct{}

func TestHookThatGivesEachCallerASessionSharesNoEntry(t *testing.T) {
	on(t, func(t *testing.T, r *rig) {
		there, back := r.createOtherUsers()
		hook := func(ctx context.Context, conn *pgx.Conn) error {
			set, _ := ctx.Value(pathKey{}).(string)
			_, err := conn.Exec(ctx, cmp.Or(set, back))
			return err
		}
		db := r.open(r.pgxConnector(stdlib.OptionAfterConnect(hook), stdlib.OptionResetSession(hook)), sqlcache.Options{})
		elsewhere := context.WithValue(t.Context(), pathKey{}, there)
		for _, idle := range []int{1, 0} {
			db.SetMaxIdleConns(idle)
			r.expectCached(r.lookup(db, nameByID, 1), "Ann")
			r.expectUncached(r.lookupWith(elsewhere, db, nameByID, 1), "Other")
			conn, err := db.Conn(elsewhere)
			must(t, err)
			r.expect(r.lookup(conn, nameByID, 1), "Other")
			must(t, conn.Close())
		}
	}, viaPgx)
}

func TestReplacedViewShowsAfterSync(t *testing.T) {
	onEachServer(t, func(_ *testing.T, r *rig) {
		r.behind("CREATE VIEW first AS SELECT name FROM users WHERE id = 1")
		read := r.lookup(r.db, "SELECT name FROM first")
		r.expectCached(read, "Ann")
		r.behind("CREATE OR REPLACE VIEW first AS SELECT name FROM users WHERE id = 2")
		r.expectCached(read, "Bob")
		r.exec(r.db, "CREATE OR REPLACE VIEW first AS SELECT name FROM users WHERE id = 3")
		r.expectCached(read, "Cy")
	})
}
