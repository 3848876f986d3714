package pgxcache_test

import (
	"context"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/freshet-cache/freshet/cache/pgxcache"
	"github.com/freshet-cache/freshet/integration/internal/contract"
)

func batchOf(statements ...string) *pgx.Batch {
	var b pgx.Batch
	for _, sql := range statements {
		b.Queue(sql)
	}
	return &b
}

// statementsThatRaise each add one to the first user's score, and do no more than it takes to end.
func (r *rig) statementsThatRaise() map[string]func(dbtx) {
	const returning = raise + " RETURNING score"
	query := func(on dbtx) pgx.Rows {
		rows, err := on.Query(r.ctx, returning)
		r.check(err)
		return rows
	}
	wantError := func(err error) {
		if err == nil {
			r.t.Fatal("no error")
		}
	}
	order := 100
	return map[string]func(dbtx){
		"Exec":               func(on dbtx) { r.exec(on, raise) },
		"Exec of a function": func(on dbtx) { r.exec(on, "SELECT bump(1)") },
		"several statements": func(on dbtx) { r.exec(on, "SELECT 1; "+raise) },
		"rewriter":           func(on dbtx) { r.exec(on, "SELECT 1", rewriteTo(raise)) },
		"prepared":           func(on dbtx) { r.exec(on, "show_off") },
		"QueryRow":           func(on dbtx) { r.check(on.QueryRow(r.ctx, returning).Scan(nil)) },
		"function":           func(on dbtx) { r.check(on.QueryRow(r.ctx, "SELECT bump($1)", 1).Scan(nil)) },
		"CTE":                func(on dbtx) { r.check(on.QueryRow(r.ctx, "WITH u AS ("+returning+") TABLE u").Scan(nil)) },
		"rows closed":        func(on dbtx) { query(on).Close() },
		"rows read":          func(on dbtx) { rows := query(on); rows.Next(); rows.Next() },
		"failed Scan":        func(on dbtx) { rows := query(on); rows.Next(); wantError(rows.Scan(new(time.Time))) },
		"batch":              func(on dbtx) { r.check(on.SendBatch(r.ctx, batchOf("SELECT 1", raise)).Close()) },
		"CopyFrom and trigger": func(on dbtx) {
			order++
			_, err := on.CopyFrom(r.ctx, pgx.Identifier{"orders"}, []string{"id", "user_id"}, pgx.CopyFromRows([][]any{{order, 1}}))
			r.check(err)
		},
	}
}

// The feed is frozen, so a read can show a write only if the pool was told of that.
func TestEveryWriteShowsAtOnce(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{options: pgxcache.Options{WriteWait: time.Millisecond}, pool: func(config *pgxpool.Config) {
		config.MaxConns = 2
		config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
			_, err := conn.Prepare(ctx, "show_off", raise)
			return err
		}
	}})
	r.outside("CREATE FUNCTION reward() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM bump(1); RETURN NULL; END'",
		"CREATE TRIGGER reward AFTER INSERT ON orders FOR EACH ROW EXECUTE FUNCTION reward()")
	r.wantCached("0", scoreOf, 1)
	r.feed.freeze(t)
	score := 0
	shown := func() { t.Helper(); score++; r.want(strconv.Itoa(score), scoreOf, 1) }
	hidden := func() { t.Helper(); r.want(strconv.Itoa(score), scoreOf, 1) }
	begin := func(on interface {
		Begin(context.Context) (pgx.Tx, error)
	}) pgx.Tx {
		tx, err := on.Begin(r.ctx)
		r.check(err)
		return tx
	}
	acquire := func() *pgxcache.Conn {
		conn, err := r.db.Acquire(r.ctx)
		r.check(err)
		return conn
	}

	for name, write := range r.statementsThatRaise() {
		t.Log(name)
		write(r.db)
		shown()

		conn := acquire()
		write(conn)
		shown()
		tx := begin(conn)
		write(tx)
		hidden()
		r.check(tx.Commit(r.ctx))
		shown()
		conn.Release()

		tx = begin(r.db)
		nested := begin(tx)
		write(nested)
		r.check(nested.Commit(r.ctx))
		hidden()
		r.check(tx.Commit(r.ctx))
		shown()
	}

	for _, commit := range []string{"COMMIT", "end", "COMMIT AND CHAIN", "COMMIT; BEGIN"} {
		tx := begin(r.db)
		r.exec(tx, raise)
		r.exec(tx, commit)
		shown()
		r.check(tx.Rollback(r.ctx))
	}

	tx := begin(r.db)
	r.exec(tx.Conn(), raise+"; COMMIT")
	r.check(tx.Rollback(r.ctx))
	shown()

	conn := acquire()
	r.exec(conn.Conn(), raise)
	conn.Release()
	conn.Release()
	shown()

	conn = acquire()
	r.exec(conn.Conn(), raise)
	r.check(conn.Hijack().Close(r.ctx))
	shown()

	var b pgx.Batch
	b.BeginTx(pgx.TxOptions{})
	b.Queue(raise)
	results := r.db.SendBatch(r.ctx, &b)
	r.check(results.Close())
	hidden()
	r.check(results.Tx().Commit(r.ctx))
	shown()

	if _, err := r.db.Exec(r.ctx, "BEGIN; "+raise+"; COMMIT; SELECT 1 / 0"); err == nil {
		t.Fatal("no error")
	}
	shown()
}

func TestWritesNeedNoSecondConnectionAndCascadesShow(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	const orders = "SELECT count(*) FROM orders"
	r.wantCached("2", orders)
	r.check(pgx.BeginFunc(r.ctx, r.db, func(tx pgx.Tx) error {
		r.exec(tx, "DELETE FROM users WHERE id = 2")
		var inside int
		if r.check(tx.QueryRow(r.ctx, orders).Scan(&inside)); inside != 1 {
			t.Errorf("the transaction counts %d orders", inside)
		}
		return nil
	}))
	r.wantCached("1", orders)
	r.check(r.db.AcquireFunc(r.ctx, func(conn *pgxcache.Conn) error { return conn.QueryRow(r.ctx, "SELECT bump(1)").Scan(nil) }))
	r.wantCached("1", scoreOf, 1)
	r.want("2", "SELECT bump(1)")
	r.wantCached("2", scoreOf, 1)
}

func TestFrozenFeedSetsOldResultsAsideUntilItCatchesUp(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{options: pgxcache.Options{WriteWait: 10 * time.Millisecond}})
	r.wantCached("0", scoreOf, 1)
	// A miss would store a new result, so each look at the old ones takes another key.
	const counted, keys = "SELECT count(*) FROM orders WHERE id <> $1", 50
	for key := range keys {
		r.want("2", counted, -key)
	}
	thaw := r.feed.freeze(t)
	for _, score := range []string{"1", "2"} {
		r.exec(r.db, raise)
		r.want(score, scoreOf, 1)
	}
	key := 0
	servesOld := func() bool { key++; return r.queries(func() { r.want("2", counted, -key) }) == 0 }
	if servesOld() {
		t.Error("an old result served while the feed was behind")
	}
	thaw()
	contract.Eventually(t, "old results to serve", func() bool { r.check(r.client.Sync(r.ctx)); return servesOld() })
	r.wantCached("2", scoreOf, 1)
}

// Each would wait for the frozen feed until its context ends, and then set the result aside.
func TestWhatWritesNothingDoesNotWait(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	r.wantCached("ann", nameOf, 1)
	r.feed.freeze(t)

	tx, err := r.db.Begin(r.ctx)
	r.check(err)
	r.exec(tx, raise)
	r.check(tx.Rollback(r.ctx))
	r.check(pgx.BeginTxFunc(r.ctx, r.db, pgx.TxOptions{AccessMode: pgx.ReadOnly}, func(tx pgx.Tx) error {
		return tx.QueryRow(r.ctx, "SELECT count(*) FROM users").Scan(nil)
	}))
	r.check(pgx.BeginFunc(r.ctx, r.db, func(pgx.Tx) error { return nil }))
	r.exec(r.db, "SELECT 1")
	r.exec(r.db, "SHOW search_path")
	r.check(r.db.QueryRow(r.ctx, "SELECT now()").Scan(nil))
	r.check(r.db.AcquireFunc(r.ctx, func(conn *pgxcache.Conn) error { return conn.Ping(r.ctx) }))
	r.wantHit("ann", nameOf, 1)
}

func TestKnownReadInATransactionIsNoWrite(t *testing.T) {
	t.Parallel()
	// Without a wait, a write sets all results aside for as long as the feed is frozen.
	r := newRig(t, setup{options: pgxcache.Options{WriteWait: -1}})
	r.feed.freeze(t)
	contract.Eventually(t, "a transaction to leave a result in use", func() bool {
		r.want("ann", nameOf, 1)
		r.check(pgx.BeginFunc(r.ctx, r.db, func(tx pgx.Tx) error { return tx.QueryRow(r.ctx, scoreOf, 1).Scan(nil) }))
		r.check(r.db.SendBatch(r.ctx, batchOf("SELECT count(*) FROM users")).Close())
		return r.queries(func() { r.want("ann", nameOf, 1) }) == 0
	})
}

func TestWritersThatShareOneConnectionEachReadTheirOwnWrites(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	var writers sync.WaitGroup
	for id := 1; id <= 3; id++ {
		writers.Go(func() {
			for round := 1; round <= 12; round++ {
				err := pgx.BeginFunc(r.ctx, r.db, func(tx pgx.Tx) error { return tx.QueryRow(r.ctx, "SELECT bump($1)", id).Scan(nil) })
				if err == nil && round%4 == 0 {
					_, err = r.db.Exec(r.ctx, "SET application_name = writer")
				}
				var score int
				if err == nil {
					err = r.db.QueryRow(r.ctx, scoreOf, id).Scan(&score)
				}
				if err != nil || score != round {
					t.Errorf("user %d has %d, %v after %d writes", id, score, err, round)
					return
				}
			}
		})
	}
	writers.Wait()
}
