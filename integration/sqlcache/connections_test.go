package sqlcache_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5/stdlib"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/sqlcache"
	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func TestHitsUseNoConnection(t *testing.T) {
	onEachDriver(t, func(t *testing.T, r *rig) {
		reads := []lookup{r.lookup(r.db, nameByID, 1), r.prepared(r.db, nameByID, 1)}
		for _, idle := range []int{2, 0} {
			r.db.SetMaxIdleConns(idle)
			for _, read := range reads {
				r.expectCached(read, "Ann")
				// About once a second a read checks its plan.
				untouched := 0
				for range 20 {
					if before := r.spy.touches(); r.expect(read, "Ann") && r.spy.touches() == before {
						untouched++
					}
				}
				if untouched < 15 {
					t.Errorf("with %d idle connections, only %d of 20 reads left the driver alone", idle, untouched)
				}
			}
		}
		if must(t, r.db.PingContext(t.Context())); r.spy.pings.Load() != 1 {
			t.Error("Ping did not reach the driver")
		}
	})
}

// kill ends the connection of a pool of one, or of a Conn.
func (r *rig) kill(t *testing.T, h handle) {
	var id int
	must(t, r.lookup(h, r.either("SELECT pg_backend_pid()", "SELECT CONNECTION_ID()"))().Scan(&id))
	r.exec(r.bare, fmt.Sprintf(r.either("SELECT pg_terminate_backend(%d)", "KILL %d"), id))
	contract.Eventually(t, "the connection to end", func() bool {
		var left int
		must(t, r.lookup(r.bare, r.either("SELECT count(*) FROM pg_stat_activity WHERE pid = ?", "SELECT count(*) FROM information_schema.PROCESSLIST WHERE id = ?"), id)().Scan(&left))
		return left == 0
	})
}

// lib/pq is left out, as it does not look whether a connection from the pool lives.
func TestKilledConnectionIsReplacedAsWithoutTheCache(t *testing.T) {
	onEachServer(t, func(t *testing.T, r *rig) {
		if r.isPostgres() {
			always := stdlib.OptionShouldPing(func(context.Context, stdlib.ShouldPingParams) bool { return true })
			r.db = r.open(r.pgxConnector(always), sqlcache.Options{})
		}
		r.db.SetMaxOpenConns(1)
		prepared := r.prepared(r.db, nameByID, 2)
		r.expectCached(r.lookup(r.db, nameByID, 1), "Ann")
		r.kill(t, r.db)
		r.expect(r.lookup(r.db, nameByID, 3), "Cy")
		r.kill(t, r.db)
		r.expect(prepared, "Bob")
		r.kill(t, r.db)
		r.exec(r.db, "UPDATE orders SET total = total + 1 WHERE id = 1")
		r.expect(r.lookup(r.db, "SELECT total FROM orders WHERE id = 1"), "13.50")

		conn := r.pin(r.db)
		r.kill(t, conn)
		if err := r.lookup(conn, "SELECT max(id) FROM users")().Scan(new(int)); err == nil {
			t.Error("a Conn went on in another session")
		}
	})
}

func TestReadOnABadConnectionIsTriedOnAnother(t *testing.T) {
	onEachServer(t, func(t *testing.T, r *rig) {
		var once sync.Once
		r.spy.intercept(firstName, func(context.Context) (err error) {
			once.Do(func() { err = driver.ErrBadConn })
			return err
		})
		r.expectCached(r.lookup(r.db, firstName), "Ann")
		if connects, open := r.spy.connects.Load(), r.spy.open.Load(); connects != 3 || open != 1 {
			t.Errorf("%d connections were made, with Open's, and %d are left", connects, open)
		}
	})
}

func (r *rig) openViaProxy(opts sqlcache.Options) (*sql.DB, *servers.Proxy) {
	proxy := servers.NewProxy(r.t, r.server.Get(r.t).Addr())
	connector, err := r.connector(r.database.DSNVia(proxy.Addr()))
	must(r.t, err)
	return r.open(connector, opts), proxy
}

func TestUnreachableServerLeavesHitsAndOpensTheBreaker(t *testing.T) {
	onEachServer(t, func(t *testing.T, r *rig) {
		db, proxy := r.openViaProxy(sqlcache.Options{})
		db.SetMaxIdleConns(0)
		r.expectCached(r.lookup(db, nameByID, 1), "Ann")
		proxy.Refuse()
		r.expectCached(r.lookup(db, nameByID, 1), "Ann")
		contract.Eventually(t, "the breaker to open", func() bool {
			return errors.Is(r.lookup(db, nameByID, 2)().Scan(new(string)), cache.ErrOverloaded)
		})
	})
}

func TestWriteWhoseAnswerIsLostRunsOnceAndShows(t *testing.T) {
	onEachServer(t, func(t *testing.T, r *rig) {
		db, proxy := r.openViaProxy(sqlcache.Options{WriteWait: -1})
		read := r.lookup(db, "SELECT total FROM orders WHERE id = 1")
		r.expectCached(read, "12.50")
		r.feed.Silence()
		conn := r.pin(db)
		must(t, conn.PingContext(t.Context()))
		proxy.CutAfter(1)
		if _, err := conn.ExecContext(t.Context(), "UPDATE orders SET total = total + 1 WHERE id = 1"); err == nil {
			t.Fatal("the write got its answer")
		}
		_ = conn.Close()
		r.expect(read, "13.50")
	})
}

func TestCancelledTransactionLeavesThePoolUsable(t *testing.T) {
	onEachDriver(t, func(t *testing.T, r *rig) {
		r.db.SetMaxOpenConns(1)
		ctx, cancel := context.WithCancel(t.Context())
		tx, err := r.db.BeginTx(ctx, nil)
		must(t, err)
		r.exec(tx, rename, "Anna")
		cancel()
		r.expect(r.lookup(r.db, nameByID, 1), "Ann")
		if err := tx.Commit(); !errors.Is(err, sql.ErrTxDone) {
			t.Errorf("Commit gave %v", err)
		}
	})
}

func TestCloseLeavesNoConnectionOrGoroutine(t *testing.T) {
	for _, s := range []stack{viaPgx, viaMySQL} {
		t.Run(s.name, func(t *testing.T) {
			r := newRig(t, s)
			r.exec(r.db, rename, "Ann") // The feed opens what it keeps.
			goroutines := runtime.NumGoroutine()
			spy := newSpy(r.newConnector())
			db := r.open(spy, sqlcache.Options{})
			db.SetMaxOpenConns(3)
			stmt := r.prepare(db, nameByID)
			var users sync.WaitGroup
			for id := range 8 {
				users.Go(func() {
					_, err := db.ExecContext(t.Context(), r.sql(rename), fmt.Sprint(id))
					if err = errors.Join(err, stmt.QueryRowContext(t.Context(), id%3+1).Scan(new(string))); err != nil || spy.open.Load() > 3 {
						t.Errorf("%d connections are open, %v", spy.open.Load(), err)
					}
				})
			}
			users.Wait()
			if fmt.Sprintf("%T", db.Driver()) != fmt.Sprintf("%T", spy.Driver()) {
				t.Errorf("the driver is a %T", db.Driver())
			}
			must(t, db.Close())
			if open, closes := spy.open.Load(), spy.closes.Load(); open != 0 || closes != 1 {
				t.Errorf("%d connections are open, and the connector was closed %d times", open, closes)
			}
			contract.Eventually(t, "the goroutines to end", func() bool { return runtime.NumGoroutine() <= goroutines })
		})
	}
}
