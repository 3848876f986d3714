package command

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/binlog/relay"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/redistier"
	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func TestSidecarKeepsTheTierUnderItsPrefixAndCountsThat(t *testing.T) {
	t.Parallel()
	db, redis := usersOnPostgres(t), servers.NewRedis(t)
	servers.Exec(t, db.DB, "INSERT INTO users VALUES (1, 'old'), (2, 'same')")
	s := leader(t, db.DSN, "--redis", redis.URL(), "--redis-prefix", "shop")
	if _, shown := s.metrics()["tier_deletes_total"]; shown {
		t.Error("the tier has metrics before any service uses it")
	}

	// serve starts a service, which reads both users and ends.
	serve := func(first string, loads uint64) {
		t.Helper()
		feed, err := relay.Subscribe(t.Context(), relay.Config{URL: s.nats})
		must(t, err)
		tier, err := redistier.Open(t.Context(), redistier.Config{URL: redis.URL(), Prefix: "shop", Timeout: 10 * time.Second})
		must(t, err)
		defer tier.Close()
		client, err := cache.Open(t.Context(), cache.Options{Feed: feed, Shared: tier, MaxStaleness: time.Minute})
		must(t, err)
		defer client.Close()
		must(t, client.Sync(t.Context()))
		users, err := cache.New(client, cache.Config[int, string]{
			Table: "users", Columns: []string{"id"},
			Load: func(ctx context.Context, id int) (name string, err error) {
				err = db.DB.QueryRowContext(ctx, "SELECT name FROM users WHERE id = $1", id).Scan(&name)
				return name, err
			},
		})
		must(t, err)
		names, err := users.GetMany(t.Context(), []int{1, 2})
		if got := users.Stats().Loads; err != nil || names[1] != first || names[2] != "same" || got != loads {
			t.Fatalf("got %v, %v with %d loads; want %q with %d", names, err, got, first, loads)
		}
	}
	serve("old", 2)
	marks, err := redis.Client().Keys(t.Context(), "shop:*:mark").Result()
	if err != nil || len(marks) != 1 {
		t.Fatalf("the marks are %q, %v", marks, err)
	}
	earlier := redis.Client().Get(t.Context(), marks[0]).Val()
	servers.Exec(t, db.DB, "UPDATE users SET name = 'new' WHERE id = 1")
	contract.Eventually(t, "the tier's delete", func() bool { return s.metrics()["tier_deletes_total"] > 0 })
	serve("new", 1) // only the sidecar's keys can tell it which entry still holds

	keys, err := redis.Client().Keys(t.Context(), "*").Result()
	must(t, err)
	for _, key := range keys {
		if !strings.HasPrefix(key, "shop:") {
			t.Errorf("Redis has the key %s", key)
		}
	}
	if got := s.awaitMetrics(map[string]float64{"tier_failures_total": 0}); got["tier_lag_seconds"] <= 0 {
		t.Errorf("tier_lag_seconds is %v", got["tier_lag_seconds"])
	}
	replays := s.metrics()["tier_replays_total"]
	must(t, redis.Client().Set(t.Context(), marks[0], earlier, time.Hour).Err()) // as after a failover
	contract.Eventually(t, "a replay", func() bool { return s.metrics()["tier_replays_total"] > replays })
	redis.Stop(t)
	contract.Eventually(t, "a failure", func() bool { return s.metrics()["tier_failures_total"] > 0 })
}
