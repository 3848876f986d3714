package sqlcache_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"reflect"
	"strings"
	"testing"
	"time"

	"modernc.org/sqlite"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/sqlcache"
	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func TestContextAndOptionsSayWhatIsCached(t *testing.T) {
	onEachServer(t, func(t *testing.T, r *rig) {
		ctx := t.Context()
		r.expectCached(r.lookup(r.db, nameByID, 1), "Ann")
		r.expectUncached(r.lookupWith(sqlcache.Skip(ctx), r.db, nameByID, 1), "Ann")
		r.expectUncached(r.lookupWith(sqlcache.WithTTL(ctx, 0), r.db, nameByID, 1), "Ann")

		marked := r.open(r.newConnector(), sqlcache.Options{MarkedOnly: true})
		r.expectCached(r.lookupWith(sqlcache.Mark(ctx), marked, nameByID, 1), "Ann")
		r.expectCached(r.lookupWith(sqlcache.WithTTL(ctx, time.Hour), marked, nameByID, 1), "Ann")
		r.expectUncached(r.lookup(marked, nameByID, 1), "Ann")

		brief := r.lookupWith(sqlcache.WithTTL(ctx, 50*time.Millisecond), r.db, nameByID, 2)
		contract.Eventually(t, "a hit", func() bool { return r.expect(brief, "Bob") })
		contract.Eventually(t, "the result to expire", func() bool { return !r.expect(brief, "Bob") })
	})
}

func TestExplainSaysWhatIsCachedAndRunsNothing(t *testing.T) {
	onEachDriver(t, func(t *testing.T, r *rig) {
		r.db.SetMaxOpenConns(1)
		got, err := sqlcache.Explain(t.Context(), r.db, r.sql(nameByID))
		want := cache.Explanation{Cached: true, Reads: []cache.TableRead{{Table: r.either("public", r.database.Name) + ".users", Columns: []string{"id"}}}}
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
		for _, text := range []string{"DELETE FROM users", "SELECT now()", "SELECT * FROM users FOR UPDATE", "SELECT * FROM nowhere", "SELECT 1; DELETE FROM users", ""} {
			if got, err := sqlcache.Explain(t.Context(), r.db, text); err != nil || got.Cached || got.Reason == "" {
				t.Errorf("%q: got %+v, %v", text, got, err)
			}
		}
		r.expect(r.lookup(r.bare, "SELECT count(*) FROM users"), "3")
	})
}

type sqliteConnector struct{}

func (sqliteConnector) Driver() driver.Driver { return &sqlite.Driver{} }

func (c sqliteConnector) Connect(context.Context) (driver.Conn, error) {
	return c.Driver().Open(":memory:")
}

func TestBadInputIsAnErrorThatNamesTheCause(t *testing.T) {
	on(t, func(t *testing.T, r *rig) {
		feedless, err := cache.Open(t.Context(), cache.Options{})
		must(t, err)
		defer feedless.Close()
		proxy := servers.NewProxy(t, r.server.Get(t).Addr())
		proxy.Refuse()
		open := func(client *cache.Client, connector driver.Connector, opts sqlcache.Options) error {
			_, err := sqlcache.Open(client, connector, opts)
			return err
		}
		openDSN := func(dsn string) error {
			connector, err := r.connector(dsn)
			must(t, err)
			return open(r.client, connector, sqlcache.Options{})
		}
		explain := func(db *sql.DB) error {
			_, err := sqlcache.Explain(t.Context(), db, firstName)
			return err
		}
		for want, err := range map[string]error{
			"client is nil":               open(nil, r.spy, sqlcache.Options{}),
			"no feed":                     open(feedless, r.spy, sqlcache.Options{}),
			"connector is nil":            open(r.client, nil, sqlcache.Options{}),
			"Options.TTL":                 open(r.client, r.spy, sqlcache.Options{TTL: -1}),
			"PostgreSQL, MySQL and Maria": open(r.client, sqliteConnector{}, sqlcache.Options{}),
			"connecting":                  openDSN(r.database.DSNVia(proxy.Addr())),
			"the feed follows":            openDSN(r.server.Get(t).DSN()),
			"DB is nil":                   explain(nil),
			"does not come from":          explain(r.bare),
			"one is nil":                  sqlcache.Raw(t.Context(), nil, nil),
		} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want an error with %q", err, want)
			}
		}
		if open := r.spy.open.Load(); open != 0 {
			t.Errorf("%d connections are left", open)
		}
	}, viaPgx)
}
