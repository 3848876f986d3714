package redisdel_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/integration/internal/servers"
	"github.com/freshet-cache/freshet/internal/redisdel"
)

// holdScan starts a table-wide delete and returns when it waits in an UNLINK on
// r. The function that it returns lets it go on, and gives its result.
func holdScan(t *testing.T, target *redisdel.Target, r *servers.Redis) (resume func() error) {
	t.Helper()
	check(t, r.Client().Do(t.Context(), "CLIENT", "PAUSE", 60_000, "WRITE").Err())
	result := make(chan error, 1)
	go func() { result <- target.Delete(t.Context(), truncate) }()
	retry(t, time.Second, func(ctx context.Context) error {
		if !strings.Contains(r.Client().Info(ctx, "clients").Val(), "blocked_clients:1") {
			return errors.New("no UNLINK is waiting")
		}
		return nil
	})
	return func() error {
		check(t, r.Client().ClientUnpause(t.Context()).Err())
		return <-result
	}
}

func TestDeletesLandAfterSentinelFailover(t *testing.T) {
	t.Parallel()
	s := servers.NewSentinel(t)
	target, keys := newTarget(t, s.URL(), "users=user:{id}"), numbered("user:%d", 20)
	deliver(t, target, truncate)
	s.Sentinels[0].Kill(t)
	primary := s.FailOver(t).Client()
	fill(t, primary, keys)
	deliver(t, target, binlog.Change{Op: binlog.OpDelete, Table: users, Old: row("0", "")})
	expectGone(t, primary, keys, keys[:1])
	deliver(t, target, truncate)
	expectGone(t, primary, keys, keys)
}

func TestDeletesLandAfterClusterFailover(t *testing.T) {
	t.Parallel()
	c := servers.NewRedisCluster(t, 3, 1)
	slot, keys := c.Slot(t, "tag"), numbered("user:{tag}:%d", 20)
	target := newTarget(t, c.Owner(t, slot).URL(), "users=user:{{tag}}:{id}")
	deliver(t, target, truncate)
	primary := c.FailOver(t, slot).Client()
	fill(t, primary, keys)
	deliver(t, target, binlog.Change{Op: binlog.OpDelete, Table: users, Old: row("0", "")})
	expectGone(t, primary, keys, keys[:1])
	deliver(t, target, truncate)
	expectGone(t, primary, keys, keys)
}

func TestScanMissesNoKeyThatMoves(t *testing.T) {
	t.Parallel()
	c := servers.NewRedisCluster(t, 3, 0)
	target := newTarget(t, c.URL()+"?write_timeout=1m", "users=user:{{{name}}}:{id}")
	// Primaries are scanned in the order of their addresses. While the second
	// holds the scan up, keys move from the last to the first.
	nodes := slices.SortedFunc(slices.Values(c.Nodes), func(a, b *servers.Redis) int { return strings.Compare(a.Addr(), b.Addr()) })
	keysOn := func(r *servers.Redis) (tag string, keys []string) {
		tags := numbered("%d", 100)
		tag = tags[slices.IndexFunc(tags, func(tag string) bool { return c.Owner(t, c.Slot(t, tag)) == r })]
		keys = numbered("user:{"+tag+"}:%d", 20)
		fill(t, r.Client(), keys)
		return tag, keys
	}

	t.Run("in a migration that spans the scan", func(t *testing.T) {
		tag, keys := keysOn(nodes[2])
		migration := c.BeginMigration(t, c.Slot(t, tag), nodes[0])
		keysOn(nodes[1])
		resume := holdScan(t, target, nodes[1])
		migration.MoveKeys(t, 10)
		check(t, resume())
		expectGone(t, c.Client(), keys, keys)

		fill(t, c.Client(), keys[:1]) // it goes to the importing node
		check(t, target.Delete(t.Context(), binlog.Change{Op: binlog.OpDelete, Table: users, Old: row("0", tag)}))
		expectGone(t, c.Client(), keys, keys)
		migration.Finish(t)
	})
	t.Run("in a migration within the scan", func(t *testing.T) {
		tag, keys := keysOn(nodes[2])
		keysOn(nodes[1])
		resume := holdScan(t, target, nodes[1])
		c.MigrateSlots(t, c.Slot(t, tag), c.Slot(t, tag), nodes[0])
		if resume() == nil {
			t.Error("the scan claims to be complete")
		}
		deliver(t, target, truncate)
		expectGone(t, c.Client(), keys, keys)
	})
	t.Run("or is on a primary that is down", func(t *testing.T) {
		nodes[2].Kill(t)
		if target.Delete(t.Context(), truncate) == nil {
			t.Error("the scan claims to be complete")
		}
	})
}

func TestScanLongerThanTheDeadlineFinishesOverTheRetries(t *testing.T) {
	t.Parallel()
	r := servers.NewRedis(t, "enable-debug-command local")
	check(t, r.Client().Do(t.Context(), "DEBUG", "POPULATE", 50_000, "other").Err())
	keys := numbered("user:%d", 200)
	fill(t, r.Client(), keys)
	target := newTarget(t, r.URL(), "users=user:{id}")
	retry(t, time.Millisecond, func(ctx context.Context) error { return target.Delete(ctx, truncate) })
	expectGone(t, r.Client(), append(keys, "other:1"), keys)
}
