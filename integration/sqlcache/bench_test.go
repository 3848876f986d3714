package sqlcache_test

import (
	"context"
	"database/sql"
	"testing"

	"github.com/freshet-cache/freshet/cache/sqlcache"
)

func BenchmarkQueryRow(b *testing.B) {
	for _, s := range []stack{viaPgx, viaPq, viaMySQL} {
		b.Run(s.name, func(b *testing.B) {
			r := newRig(b, s)
			db, text, endless := r.open(r.newConnector(), sqlcache.Options{}), r.sql(nameByID), context.Background()
			run := func(name string, read func() *sql.Row) {
				b.Run(name, func(b *testing.B) {
					b.ReportAllocs()
					for b.Loop() {
						var name string
						if err := read().Scan(&name); err != nil {
							b.Fatal(err)
						}
					}
				})
			}
			with := func(ctx context.Context, db *sql.DB) func() *sql.Row {
				return func() *sql.Row { return db.QueryRowContext(ctx, text, 1) }
			}
			stmt := r.prepare(db, text)
			run("bare", with(endless, r.bare))
			run("skipped", with(sqlcache.Skip(endless), db))
			run("hit", with(endless, db))
			run("prepared hit", func() *sql.Row { return stmt.QueryRowContext(endless, 1) })
			run("cancellable bare", with(b.Context(), r.bare))
			run("cancellable hit", with(b.Context(), db))
		})
	}
}
