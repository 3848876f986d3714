package sqlcache_test

import (
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/cache/sqlcache"
)

// transcript writes down all that a caller can learn from a query.
func transcript(rows *sql.Rows, err error) string {
	if err != nil {
		return fmt.Sprintf("query: %T %[1]v", err)
	}
	defer rows.Close()
	var b strings.Builder
	for more := true; more; more = rows.NextResultSet() {
		names, _ := rows.Columns()
		types, _ := rows.ColumnTypes()
		fmt.Fprintln(&b, names)
		for _, c := range types {
			fmt.Fprintln(&b, c.Name(), c.DatabaseTypeName(), c.ScanType(), fmt.Sprint(c.Length()), fmt.Sprint(c.DecimalSize()), fmt.Sprint(c.Nullable()))
		}
		for rows.Next() {
			cells := make([]any, len(names))
			for i := range cells {
				cells[i] = scanner(func(value any) { fmt.Fprintf(&b, "%T %#[1]v, ", value) })
			}
			fmt.Fprintln(&b, rows.Scan(cells...))
		}
	}
	fmt.Fprintf(&b, "end: %T %[1]v", rows.Err())
	return b.String()
}

// A scanner sees the driver's very values.
type scanner func(value any)

func (s scanner) Scan(value any) error {
	s(value)
	return nil
}

// compare runs a query twice on db, directly and prepared, and checks it against bare. It returns the number of hits.
func (r *rig) compare(db, bare *sql.DB, text string, args ...any) int {
	r.t.Helper()
	ctx, text, before := r.t.Context(), r.sql(text), r.hits()
	direct := func(db *sql.DB) string { return transcript(db.QueryContext(ctx, text, args...)) }
	prepared := func(db *sql.DB) string {
		stmt, err := db.PrepareContext(ctx, text)
		if err != nil {
			return fmt.Sprintf("prepare: %T %[1]v", err)
		}
		defer stmt.Close()
		return transcript(stmt.QueryContext(ctx, args...))
	}
	for _, run := range []func(*sql.DB) string{direct, prepared} {
		want := run(bare)
		for range 2 {
			if got := run(db); got != want {
				r.t.Fatalf("%s %v gave\n%s\nand the bare driver\n%s", text, args, got, want)
			}
		}
	}
	return int(r.hits() - before)
}

func (r *rig) expectHits(want int, text string, args ...any) {
	r.t.Helper()
	if got := r.compare(r.db, r.bare, text, args...); got != want {
		r.t.Errorf("%s %v had %d hits, want %d", text, args, got, want)
	}
}

func TestHitGivesWhatTheDriverGives(t *testing.T) {
	onEachDriver(t, func(t *testing.T, r *rig) {
		r.expectHits(2, "SELECT * FROM orders ORDER BY id")
		r.expectHits(2, "SELECT * FROM orders WHERE id = ?", 1)
		r.expectHits(2, "SELECT * FROM orders WHERE id = ?", 99)
		r.expectHits(2, "SELECT u.name, sum(o.total) AS spent FROM users u LEFT JOIN orders o ON o.user_id = u.id GROUP BY u.name ORDER BY 1")
		if r.isPostgres() {
			r.expectHits(2, "SELECT FROM users")
		}
		for range 2 {
			if err := r.lookup(r.db, nameByID, 99)().Scan(new(string)); !errors.Is(err, sql.ErrNoRows) {
				t.Errorf("got %v for no row", err)
			}
		}
	})
}

func TestErrorsAreThoseOfTheDriver(t *testing.T) {
	onEachDriver(t, func(t *testing.T, r *rig) {
		r.expectHits(0, "SELECT nothing FROM users")
		r.expectHits(0, "SELECT FROM WHERE")
		r.expectHits(0, nameByID)
		r.expectHits(0, nameByID, 1, 2)
		r.expectHits(0, nameByID, func() {}, 2)
		r.expectHits(0, nameByID, struct{ A, B int }{})

		// The subquery has two rows from the third user on.
		const failsLate = "SELECT id, (SELECT o.id FROM orders o WHERE o.id <= u.id - 1) FROM users u"
		r.expectHits(0, failsLate)
		if explanation, err := sqlcache.Explain(t.Context(), r.db, failsLate); err != nil || !explanation.Cached {
			t.Fatalf("the query does not reach the cache: %v, %v", explanation, err)
		}
		got, want := r.lookup(r.db, failsLate)().Scan(new(int), new(any)), r.lookup(r.bare, failsLate)().Scan(new(int), new(any))
		if want == nil || fmt.Sprint(got) != want.Error() {
			t.Errorf("reading only the first row gave %v, want %v", got, want)
		}
	})
}

func TestSeveralResultSetsAreNotCached(t *testing.T) {
	on(t, func(_ *testing.T, r *rig) {
		r.expectHits(0, "SELECT id FROM users ORDER BY id; SELECT note, id FROM orders ORDER BY id")
	}, viaPq, viaMySQL)
}

func TestChangingWhatWasScannedLeavesTheCacheAlone(t *testing.T) {
	onEachServer(t, func(t *testing.T, r *rig) {
		const text = "SELECT label, label FROM orders WHERE id = 1"
		for range 3 {
			rows, err := r.db.QueryContext(t.Context(), text)
			must(t, err)
			names, _ := rows.Columns()
			names[0] = "spoilt"
			for rows.Next() {
				var raw sql.RawBytes
				must(t, rows.Scan(&raw, scanner(func(value any) { clear(value.([]byte)) })))
				clear(raw)
			}
			must(t, rows.Err())
		}
		r.expectHits(3, text)
	})
}

func TestLargeResultIsStreamedFromOneExecution(t *testing.T) {
	onEachServer(t, func(t *testing.T, r *rig) {
		const text = "SELECT a.name, b.name, o.* FROM users a, users b, orders o ORDER BY a.id, b.id, o.id"
		db := r.open(r.spy, sqlcache.Options{MaxResultBytes: 4000})
		if explanation, err := sqlcache.Explain(t.Context(), db, text); err != nil || !explanation.Cached {
			t.Fatalf("the query does not reach the cache: %v, %v", explanation, err)
		}
		before := r.spy.sent(text)
		r.compare(db, r.bare, text)
		if sent := r.spy.sent(text) - before; sent != 4 {
			t.Errorf("four reads sent the query %d times", sent)
		}

		// A caller that stops early leaves the connection usable.
		db.SetMaxOpenConns(1)
		r.expect(r.lookup(db, "SELECT a.name FROM users a, users b, users c, users d, users e ORDER BY a.id"), "Ann")
		r.expectCached(r.lookup(db, nameByID, 2), "Bob")
	})
}
