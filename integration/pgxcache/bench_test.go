package pgxcache_test

import (
	"context"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/freshet-cache/freshet/cache/pgxcache"
)

func BenchmarkPrimaryKey(b *testing.B) {
	r := newRig(b, setup{pool: func(config *pgxpool.Config) { config.ConnConfig.Tracer = nil }})
	read := func(ctx context.Context, on dbtx) func(*testing.B) {
		return func(b *testing.B) {
			b.ReportAllocs()
			var id, score int
			var name string
			for b.Loop() {
				if err := on.QueryRow(ctx, "SELECT id, name, score FROM users WHERE id = $1", 1).Scan(&id, &name, &score); err != nil {
					b.Fatal(err)
				}
			}
		}
	}
	ctx := context.Background()
	b.Run("bare", read(ctx, r.bare))
	b.Run("hit", read(ctx, r.db))
	b.Run("skipped", read(pgxcache.Skip(ctx), r.db))
	b.Run("load", read(pgxcache.WithTTL(ctx, 1), r.db))
}
