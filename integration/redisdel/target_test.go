// Package redisdel_test shows the Redis connection and the delete target on real servers.
package redisdel_test

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/integration/internal/servers"
	"github.com/freshet-cache/freshet/internal/redisdel"
)

var (
	users    = binlog.TableName{Schema: "public", Name: "users"}
	truncate = binlog.Change{Op: binlog.OpTable, Table: users, Cause: binlog.CauseTruncate}
	catalog  = &binlog.Catalog{Tables: []binlog.Table{{Name: users, Unqualified: true, Columns: []binlog.Column{
		{Name: "id", Kind: binlog.KindNumber, Watched: true}, {Name: "name", Kind: binlog.KindText, Watched: true},
	}}}}
)

// leastRights is a user with only what the target needs of any kind of server.
const leastRights = "user deleter on >secret ~* &* +unlink +scan +ping +select +asking +role +subscribe +unsubscribe"

func newTarget(t *testing.T, rawURL string, sources ...string) *redisdel.Target {
	t.Helper()
	var templates []redisdel.Template
	for _, source := range sources {
		template, err := redisdel.ParseTemplate(source)
		check(t, err)
		templates = append(templates, template)
	}
	target := redisdel.New(open(t, rawURL), templates, slog.New(slog.DiscardHandler))
	t.Cleanup(target.Close)
	check(t, target.SetCatalog(catalog))
	return target
}

func deliver(t *testing.T, target *redisdel.Target, change binlog.Change) {
	t.Helper()
	retry(t, 10*time.Second, func(ctx context.Context) error { return target.Delete(ctx, change) })
}

func row(id, name string) binlog.Row {
	return binlog.Row{{Column: "id", Text: id}, {Column: "name", Text: name}}
}

func numbered(format string, n int) (keys []string) {
	for i := range n {
		keys = append(keys, fmt.Sprintf(format, i))
	}
	return keys
}

func fill(t *testing.T, client redis.Cmdable, keys []string) {
	t.Helper()
	pipe := client.Pipeline()
	for _, key := range keys {
		pipe.Set(t.Context(), key, "v", 0)
	}
	_, err := pipe.Exec(t.Context())
	check(t, err)
}

// expectGone checks that of all keys exactly the stale ones are gone.
func expectGone(t *testing.T, client redis.Cmdable, all, stale []string) {
	t.Helper()
	for _, key := range all {
		n, err := client.Exists(t.Context(), key).Result()
		check(t, err)
		if gone := n == 0; gone != slices.Contains(stale, key) {
			t.Fatalf("%q: gone is %v", key, gone)
		}
	}
}

// expectDeletes runs each kind of change against a server that is up.
func expectDeletes(t *testing.T, rawURL string, client redis.Cmdable) {
	target := newTarget(t, rawURL, "users=user:{id}", `users=n[a]*\:{{{name}}}:{id}`)
	byID := numbered("user:%d", 50)
	byName := []string{`n[a]*\:{b?b}:1`, `n[a]*\:{bob}:1`, `n[a]*\:{b?b}:2`, "n[a]*\\:{\xff:\n}:3"}
	all := slices.Concat(byID, byName, []string{"user:profile:7", "user:7:session", "user:", `nax:{bob}:1`, `n[a]*\:{b?b}:x`})
	invalidate := func(old binlog.Row) binlog.Change {
		return binlog.Change{Op: binlog.OpDelete, Table: users, Old: old, Cause: binlog.CauseInvalidate}
	}
	for _, c := range []struct {
		change binlog.Change
		stale  []string
	}{
		{binlog.Change{Op: binlog.OpInsert, Table: users, New: row("1", "b?b")}, []string{"user:1", byName[0]}},
		{binlog.Change{Op: binlog.OpUpdate, Table: users, Old: row("1", "bob"), New: row("2", "b?b")}, []string{"user:1", "user:2", byName[1], byName[2]}},
		{binlog.Change{Op: binlog.OpDelete, Table: users, Old: binlog.Row{{Column: "id", Text: "1"}, {Column: "name", Null: true}}}, []string{"user:1"}},
		{binlog.Change{Op: binlog.OpDelete, Table: users, Old: row("1", "")[:1]}, []string{"user:1", byName[0], byName[1]}},
		{invalidate(row("", "b?b")[1:]), []string{byName[0], byName[2]}},
		{binlog.Change{Op: binlog.OpTable, Table: binlog.TableName{Schema: "public", Name: "orders"}}, nil},
		{truncate, slices.Concat(byID, byName)},
		{binlog.Change{Op: binlog.OpAll}, slices.Concat(byID, byName)},
	} {
		fill(t, client, all)
		deliver(t, target, c.change)
		expectGone(t, client, all, c.stale)
	}
}

func TestChangesDeleteTheirKeysAndNoOthers(t *testing.T) {
	t.Parallel()
	certs := servers.NewCertificates(t)
	secured := func(rights string) []string {
		return append(certs.RedisSettings(), "user default off", leastRights+rights)
	}
	login := "username=deleter&password=secret&" + tlsParameters(certs)
	t.Run("single", func(t *testing.T) {
		r := servers.NewRedis(t, `rename-command KEYS ""`)
		expectDeletes(t, r.URL(), r.Client())
		expectDeletes(t, r.URL()+"?protocol=2", r.Client())
		third := redis.NewClient(&redis.Options{Addr: r.Addr(), DB: 3})
		defer third.Close()
		expectDeletes(t, "unix://"+r.Socket()+"?db=3", third)
	})
	t.Run("single with TLS and ACL", func(t *testing.T) {
		r := servers.NewRedis(t, secured("")...)
		expectDeletes(t, r.URL()+"?"+login, r.Client())
	})
	t.Run("Sentinel with TLS and ACL", func(t *testing.T) {
		s := servers.NewSentinel(t, certs.RedisSettings()...)
		for rights, nodes := range map[string][]*servers.Redis{
			leastRights: s.Nodes, "user watcher on >other &* +ping +sentinel +subscribe +unsubscribe": s.Sentinels,
		} {
			for _, r := range nodes {
				fields := strings.Fields(rights)
				check(t, r.Client().ACLSetUser(t.Context(), fields[1], fields[2:]...).Err())
				check(t, r.Client().ACLSetUser(t.Context(), "default", "off").Err())
			}
		}
		expectDeletes(t, s.URL()+"&sentinel_username=watcher&sentinel_password=other&"+login, s.Primary(t).Client())
	})
	t.Run("Cluster with TLS and ACL", func(t *testing.T) {
		c := servers.NewRedisCluster(t, 3, 0, secured(" +cluster|slots +cluster|nodes")...)
		expectDeletes(t, c.Nodes[1].URL()+"?"+login, c.Client())
	})
}

func TestRefusedDeleteIsAnErrorWithoutTheKey(t *testing.T) {
	t.Parallel()
	for _, setting := range []string{"user default on nopass ~other:* +@all", `rename-command UNLINK ""`} {
		target := newTarget(t, servers.NewRedis(t, setting).URL(), "users=user:{name}")
		err := target.Delete(t.Context(), binlog.Change{Op: binlog.OpInsert, Table: users, New: row("1", "private")})
		if err == nil || strings.Contains(err.Error(), "private") {
			t.Errorf("%s: got %v", setting, err)
		}
	}
}
