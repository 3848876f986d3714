package sqlcache_test

import (
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/cache/sqlcache"
)

const rename = "UPDATE users SET name = ? WHERE id = 1"

// waysToWrite each give the first user a name.
func (r *rig) waysToWrite(db *sql.DB) map[string]func(name string) {
	t, ctx := r.t, r.t.Context()
	r.behind(r.either(
		"CREATE FUNCTION set_name(n text) RETURNS text LANGUAGE sql AS 'UPDATE users SET name = n WHERE id = 1 RETURNING name'",
		"CREATE FUNCTION set_name(n TEXT) RETURNS TEXT DETERMINISTIC BEGIN UPDATE users SET name = n WHERE id = 1; RETURN n; END"))
	returning := r.either(rename+" RETURNING name", "INSERT INTO users VALUES (1, ?) ON DUPLICATE KEY UPDATE name = VALUES(name) RETURNING name")
	inTx := func(write func(*sql.Tx, string)) func(string) {
		return func(name string) {
			tx := r.begin(db, nil)
			write(tx, name)
			must(t, tx.Commit())
		}
	}
	onConn := func(write func(*sql.Conn, string)) func(string) {
		return func(name string) {
			conn := r.pin(db)
			write(conn, name)
			must(t, conn.Close())
		}
	}
	return map[string]func(string){
		"Exec": func(name string) { r.exec(db, rename, name) },
		"a prepared Exec": func(name string) {
			_, err := r.prepare(db, rename).ExecContext(ctx, name)
			must(t, err)
		},
		"QueryRow":            func(name string) { r.expect(r.lookup(db, returning, name), name) },
		"a prepared QueryRow": func(name string) { r.expect(r.prepared(db, returning, name), name) },
		"Query, to its end": func(name string) {
			rows, err := db.QueryContext(ctx, r.sql(returning), name)
			must(t, err)
			for rows.Next() {
				must(t, rows.Scan(&name))
			}
			must(t, rows.Err())
		},
		"a function":           func(name string) { r.expect(r.lookup(db, "SELECT set_name(?)", name), name) },
		"a function, by Exec":  func(name string) { r.exec(db, "SELECT set_name(?)", name) },
		"Commit":               inTx(func(tx *sql.Tx, name string) { r.exec(tx, rename, name) }),
		"Commit of a query":    inTx(func(tx *sql.Tx, name string) { r.expect(r.lookup(tx, returning, name), name) }),
		"Commit of a function": inTx(func(tx *sql.Tx, name string) { r.expect(r.lookup(tx, "SELECT set_name(?)", name), name) }),
		"Commit of a function after many queries": inTx(func(tx *sql.Tx, name string) {
			for n := range 40 {
				r.expect(r.lookup(tx, fmt.Sprint("SELECT ", n)), fmt.Sprint(n))
			}
			r.exec(tx, "SELECT set_name(?)", name)
		}),
		"Rollback after a commit": func(name string) {
			tx := r.begin(db, nil)
			r.exec(tx, rename, name)
			r.exec(tx, r.either("COMMIT", "CREATE TABLE commits (id INT)"))
			_ = tx.Rollback() // lib/pq objects
		},
		"a Conn": onConn(func(conn *sql.Conn, name string) { r.exec(conn, rename, name) }),
		"BEGIN and COMMIT as text": onConn(func(conn *sql.Conn, name string) {
			r.exec(conn, "BEGIN")
			r.exec(conn, rename, name)
			r.exec(conn, "COMMIT")
		}),
		"Raw": onConn(func(conn *sql.Conn, name string) {
			must(t, sqlcache.Raw(ctx, conn, func(raw any) error {
				_, err := raw.(driver.ExecerContext).ExecContext(ctx, "UPDATE users SET name = '"+name+"' WHERE id = 1", nil)
				return err
			}))
		}),
		"a statement that fails": func(name string) {
			if _, err := db.ExecContext(ctx, "BEGIN; UPDATE users SET name = '"+name+"' WHERE id = 1; COMMIT; SELECT nothing"); err == nil {
				t.Fatal("the statement did not fail")
			}
		},
	}
}

// With the feed frozen, a write that went unnoticed is sure to leave the old result in place.
func TestEveryWayToWriteShowsAtOnceWhileTheFeedIsFrozen(t *testing.T) {
	onEachDriver(t, func(t *testing.T, r *rig) {
		db := r.open(r.newConnector(), sqlcache.Options{WriteWait: time.Millisecond})
		db.SetMaxOpenConns(1)
		ways, read, name := r.waysToWrite(db), r.lookup(db, nameByID, 1), "Ann"
		r.feed.Silence()
		for way, write := range ways {
			t.Log(way)
			for !r.expect(read, name) { // Results are brief while the feed is behind.
				must(t, t.Context().Err())
			}
			name = way
			write(name)
			r.expect(read, name)
		}
		r.feed.Restore()
		r.sync()
		r.expect(read, name)
	})
}

func TestConcurrentWritersEachReadTheirOwnWrite(t *testing.T) {
	onEachServer(t, func(t *testing.T, r *rig) {
		for _, wait := range []time.Duration{time.Hour, -1} {
			db := r.open(r.newConnector(), sqlcache.Options{WriteWait: wait})
			db.SetMaxOpenConns(2)
			var writers sync.WaitGroup
			for own := 1; own <= 3; own++ {
				writers.Go(func() {
					for n := range 20 {
						_, err := db.ExecContext(t.Context(), r.sql("UPDATE users SET name = ? WHERE id = ?"), fmt.Sprint(n), own)
						for id := 1; id <= 3; id++ {
							var name string
							if err = errors.Join(err, r.lookup(db, nameByID, id)().Scan(&name)); err != nil || id == own && name != fmt.Sprint(n) {
								t.Errorf("user %d has the name %q after write %d, %v", id, name, n, err)
								return
							}
						}
					}
				})
			}
			writers.Wait()
		}
	})
}

func TestTriggersAndCascadesShowAfterAWriteAndOtherRowsStay(t *testing.T) {
	onEachServer(t, func(t *testing.T, r *rig) {
		if r.isPostgres() {
			r.behind(`CREATE FUNCTION mark() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN UPDATE users SET name = ''Buyer'' WHERE id = NEW.user_id; RETURN NEW; END'`,
				"CREATE TRIGGER mark AFTER INSERT ON orders FOR EACH ROW EXECUTE FUNCTION mark()")
		} else {
			r.behind("CREATE TRIGGER mark AFTER INSERT ON orders FOR EACH ROW UPDATE users SET name = 'Buyer' WHERE id = NEW.user_id")
		}
		r.db.SetMaxOpenConns(1)
		bob, cy, orders := r.lookup(r.db, nameByID, 2), r.lookup(r.db, nameByID, 3), r.lookup(r.db, "SELECT count(*) FROM orders")
		r.expectCached(bob, "Bob")
		r.expectCached(cy, "Cy")
		r.exec(r.db, "INSERT INTO orders (id, user_id) VALUES (4, 2)")
		r.expectCached(bob, "Buyer")
		if !r.expect(cy, "Cy") {
			t.Error("a write to another row dropped the result")
		}
		r.expectCached(orders, "4")
		r.exec(r.db, "DELETE FROM users WHERE id = 1")
		r.expectCached(orders, "2")
	})
}

func TestWriteToATableThatDoesNotRollBackShowsAfterRollback(t *testing.T) {
	on(t, func(t *testing.T, r *rig) {
		r.behind("DROP TABLE orders", "ALTER TABLE users ENGINE = MyISAM")
		db := r.open(r.newConnector(), sqlcache.Options{WriteWait: -1})
		read := r.lookup(db, nameByID, 1)
		r.expectCached(read, "Ann")
		r.feed.Silence()
		tx := r.begin(db, nil)
		r.exec(tx, rename, "Anna")
		must(t, tx.Rollback())
		r.expect(read, "Anna")
	}, viaMySQL)
}

func TestWhatCannotHaveWrittenDoesNotWaitForTheFeed(t *testing.T) {
	onEachServer(t, func(t *testing.T, r *rig) {
		r.exec(r.db, r.either("SET lock_timeout = 0", "SET @a = 1"))
		r.feed.Silence()
		for _, opts := range []*sql.TxOptions{nil, {ReadOnly: true}} {
			for _, end := range []func(*sql.Tx) error{(*sql.Tx).Commit, (*sql.Tx).Rollback} {
				tx := r.begin(r.db, opts)
				r.expectUncached(r.lookup(tx, nameByID, 1), "Ann")
				must(t, end(tx))
			}
		}
		r.expectUncached(r.lookup(r.pin(r.db), "SELECT count(*) FROM users"), "3")
		r.expectUncached(r.lookup(r.db, "SELECT count(*) FROM users WHERE now() IS NOT NULL"), "3")
		if r.isPostgres() {
			tx := r.begin(r.db, nil)
			r.exec(tx, rename, "Anna")
			must(t, tx.Rollback())
		}
	})
}

func TestWriteKeepsItsResultAndError(t *testing.T) {
	onEachServer(t, func(t *testing.T, r *rig) {
		result, err := r.db.ExecContext(t.Context(), r.sql("DELETE FROM orders WHERE user_id = ?"), 1)
		must(t, err)
		if n, err := result.RowsAffected(); n != 2 || err != nil {
			t.Errorf("%d rows were affected, %v", n, err)
		}
		for _, args := range [][]any{{1}, {}, {struct{}{}}} {
			text := r.sql("INSERT INTO users VALUES (?, 'Twin')")
			_, got := r.db.ExecContext(t.Context(), text, args...)
			if _, want := r.bare.ExecContext(t.Context(), text, args...); want == nil || fmt.Sprintf("%T %[1]v", got) != fmt.Sprintf("%T %[1]v", want) {
				t.Errorf("%v gave %v, want %v", args, got, want)
			}
		}
	})
}

func TestEverythingPassesThroughOnceTheClientIsClosed(t *testing.T) {
	onEachServer(t, func(t *testing.T, r *rig) {
		read := r.lookup(r.db, nameByID, 1)
		r.expectCached(read, "Ann")
		must(t, r.client.Close())
		r.exec(r.bare, rename, "Anna")
		r.expectUncached(read, "Anna")
		r.exec(r.db, rename, "Annie")
		r.expectUncached(read, "Annie")
		if err := r.lookup(r.db, "SELECT id FROM users WHERE id = 9")().Scan(new(int)); !errors.Is(err, sql.ErrNoRows) {
			t.Errorf("a new statement gave %v", err)
		}
	})
}
