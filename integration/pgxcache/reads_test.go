package pgxcache_test

import (
	"context"
	"errors"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/pgxcache"
	"github.com/freshet-cache/freshet/integration/internal/contract"
)

func TestHitNeedsNoConnectionAndOutlivesWritesToOtherRows(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	r.wantCached("ann", nameOf, 1)
	r.exec(r.db, "UPDATE users SET name = 'bo' WHERE id = 2")
	rows, err := r.db.Query(context.WithValue(r.ctx, watchKey{}, true), nameOf, 1)
	r.check(err)
	defer rows.Close()
	if r.tracer.acquires.Load() != 0 || rows.Conn() != nil {
		t.Error("the hit used a connection")
	}
	r.outside("UPDATE users SET name = 'anna' WHERE id = 1")
	r.wantCached("anna", nameOf, 1)

	done, cancel := context.WithCancel(r.ctx)
	cancel()
	if _, err := r.db.Query(done, nameOf, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled read gave %v", err)
	}
}

func TestExplainNamesDependenciesOrAReason(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	got, err := r.db.Explain(r.ctx, nameOf)
	want := cache.Explanation{Cached: true, Reads: []cache.TableRead{{Table: "public.users", Columns: []string{"id"}}}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	for _, sql := range []string{raise, "SELECT bump(1)", "SELECT now()", nameOf + " FOR UPDATE"} {
		if got, err := r.db.Explain(r.ctx, sql); err != nil || got.Cached || got.Reason == "" {
			t.Errorf("%s: got %+v, %v", sql, got, err)
		}
	}
	if n := r.tracer.queries.Load(); n != 0 {
		t.Errorf("the tracer saw %d of the middleware's own statements", n)
	}
	r.want("0", scoreOf, 1)
}

type rewriteTo string

func (sql rewriteTo) RewriteQuery(context.Context, *pgx.Conn, string, []any) (string, []any, error) {
	return string(sql), nil, nil
}

func TestNamedArgumentsAreCachedAndOtherRewritersAreNot(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	const sql = "SELECT name FROM users WHERE score < @most AND id = @id"
	r.wantCached("ann", sql, pgx.NamedArgs{"id": 1, "most": 2})
	r.wantCached("bob", sql, pgx.StrictNamedArgs{"id": 2, "most": 1})
	r.exec(r.db, "UPDATE users SET name = @name WHERE id = 1", pgx.NamedArgs{"name": "anna"})
	r.wantCached("anna", sql, pgx.NamedArgs{"id": 1, "most": 2})
	r.wantHit("bob", sql, pgx.StrictNamedArgs{"id": 2, "most": 1})
	r.wantUncached(r.ctx, "bob", nameOf, rewriteTo("SELECT name FROM users WHERE id = 2"), 1)
}

func TestPreparedStatementIsJudgedByItsText(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{pool: func(config *pgxpool.Config) {
		config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
			_, err := conn.Prepare(ctx, "get", nameOf)
			return err
		}
	}})
	r.wantCached("ann", "get", 1)
	r.check(r.db.AcquireFunc(r.ctx, func(conn *pgxcache.Conn) error {
		r.check(conn.Conn().Deallocate(r.ctx, "get"))
		_, err := conn.Conn().Prepare(r.ctx, "get", scoreOf)
		return err
	}))
	r.wantCached("0", "get", 1)
}

func TestContextControlsWhatIsCached(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{options: pgxcache.Options{MarkedOnly: true}})
	marked := pgxcache.Mark(r.ctx)
	for _, ctx := range []context.Context{marked, pgxcache.WithTTL(r.ctx, time.Hour)} {
		r.wantUnder(ctx, "ann", nameOf, 1)
		if r.queries(func() { r.wantUnder(ctx, "ann", nameOf, 1) }) != 0 {
			t.Error("a marked read was not cached")
		}
	}
	for _, ctx := range []context.Context{r.ctx, pgxcache.Skip(marked), pgxcache.WithTTL(marked, 0)} {
		r.wantUncached(ctx, "ann", nameOf, 1)
	}
	brief := pgxcache.WithTTL(r.ctx, 20*time.Millisecond)
	r.wantUnder(brief, "ann", nameOf, 1)
	contract.Eventually(t, "the result to expire", func() bool { return r.queries(func() { r.wantUnder(brief, "ann", nameOf, 1) }) == 1 })
}

// stampede holds a leader's query until others wait for it, and returns the errors of all, the leader's first.
func (r *rig) stampede(leader context.Context, meanwhile func(), want, sql string) []error {
	const readers = 8
	errs, misses := make([]error, readers), func() uint64 { return r.client.Stats().Caches["queries"].Misses }
	var group sync.WaitGroup
	read := func(ctx context.Context, i int) {
		var got string
		if errs[i] = r.db.QueryRow(ctx, sql).Scan(&got); errs[i] == nil && got != want {
			errs[i] = errors.New("got " + got)
		}
	}
	before, began, proceed := misses(), make(chan struct{}), make(chan struct{})
	group.Go(func() { read(context.WithValue(leader, hookKey{}, func() { close(began); <-proceed }), 0) })
	<-began
	for i := 1; i < readers; i++ {
		group.Go(func() { read(r.ctx, i) })
	}
	contract.Eventually(r.t, "all readers to miss", func() bool { return misses()-before == readers })
	meanwhile()
	close(proceed)
	group.Wait()
	return errs
}

func TestStampedeMakesOneQuery(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	r.check(errors.Join(r.stampede(r.ctx, func() {}, "3", "SELECT count(*) FROM users")...))
	if n := r.tracer.queries.Load(); n != 1 {
		t.Errorf("it made %d queries", n)
	}
	for _, err := range r.stampede(r.ctx, func() {}, "", "SELECT 1 / score FROM users") {
		if refusal, ok := errors.AsType[*pgconn.PgError](err); !ok || refusal.Code != "22012" {
			t.Errorf("got %v, want a division by zero", err)
		}
	}
}

func TestLeaderThatCancelsLeavesOthersTheirValue(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	leader, cancel := context.WithCancel(r.ctx)
	defer cancel()
	errs := r.stampede(leader, cancel, "3", "SELECT count(*) FROM users")
	if !errors.Is(errs[0], context.Canceled) {
		t.Errorf("the leader got %v", errs[0])
	}
	r.check(errors.Join(errs[1:]...))
}

func TestSkippedReadInsideALoaderHandsOnItsDependencies(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	names, err := cache.New(r.client, cache.Config[int, string]{TTL: time.Hour, Load: func(ctx context.Context, id int) (name string, err error) {
		err = r.db.QueryRow(ctx, nameOf, id).Scan(&name)
		return name, err
	}})
	r.check(err)
	for _, want := range []string{"amy", "ada"} {
		r.exec(r.db, "UPDATE users SET name = $1 WHERE id = 1", want)
		if got, err := names.Get(pgxcache.Skip(r.ctx), 1); err != nil || got != want {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
}

func TestReadInsideALoaderHandsOnItsDependencies(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	r.wantCached("ann", nameOf, 1)
	greetings, err := cache.New(r.client, cache.Config[int, string]{Name: "greetings", TTL: time.Hour, Load: func(ctx context.Context, id int) (name string, err error) {
		err = r.db.QueryRow(ctx, nameOf, id).Scan(&name)
		return "hello " + name, err
	}})
	r.check(err)
	for _, suffix := range []string{"", "!"} {
		r.exec(r.db, "UPDATE users SET name = name || $1", suffix)
		r.wantCached("ann"+suffix, nameOf, 1)
		for id, name := range map[int]string{1: "ann", 2: "bob"} {
			for range 2 {
				if got, err := greetings.Get(r.ctx, id); err != nil || !strings.HasSuffix(got, name+suffix) {
					t.Errorf("got %q, %v", got, err)
				}
			}
		}
	}
	if loads := greetings.Stats().Loads; loads != 4 {
		t.Errorf("%d loads, want one for each key and name", loads)
	}
}
