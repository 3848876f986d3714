package resp_test

import (
	"errors"
	"fmt"
	"net"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/rueidis"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

const password = "correct horse"

func goRedis(t *testing.T, opts *redis.Options) *redis.Client {
	client := redis.NewClient(opts)
	t.Cleanup(func() { _ = client.Close() })
	return client
}

func TestGoRedisWorksInBothProtocols(t *testing.T) {
	for _, protocol := range []int{2, 3} {
		ctx, store := t.Context(), open(t, engine.Options{})
		addr, _ := serve(t, store, resp.Options{Password: password})
		client := goRedis(t, &redis.Options{Addr: addr, Password: password, Protocol: protocol, ClientName: "operator"})

		var ranking *redis.ZSliceCmd
		var fields *redis.MapStringStringCmd
		_, err := client.TxPipelined(ctx, func(tx redis.Pipeliner) error {
			tx.Set(ctx, "greeting", "hello", time.Hour)
			tx.ZAdd(ctx, "ranking", redis.Z{Member: "a", Score: 1.5}, redis.Z{Member: "b", Score: 2})
			tx.HSet(ctx, "user", "name", "a")
			ranking, fields = tx.ZRevRangeWithScores(ctx, "ranking", 0, 0), tx.HGetAll(ctx, "user")
			return nil
		})
		check(t, err)
		if !slices.Equal(ranking.Val(), []redis.Z{{Member: "b", Score: 2}}) || fields.Val()["name"] != "a" {
			t.Errorf("got %v and %v", ranking, fields)
		}
		if text, _, err := store.Get("greeting"); text != "hello" {
			t.Errorf("the store has %q, %v", text, err)
		}
		if err := client.Get(ctx, "absent").Err(); !errors.Is(err, redis.Nil) {
			t.Errorf("an absent key gave %v", err)
		}
		if table, err := client.Command(ctx).Result(); err != nil || !table["get"].ReadOnly || table["mset"].StepCount != 2 {
			t.Errorf("COMMAND gave %+v and %+v, %v", table["get"], table["mset"], err)
		}
		if info := client.InfoMap(ctx); info.Item("Keyspace", "db0") != "keys=3" || client.ClientGetName(ctx).Val() != "operator" {
			t.Errorf("got %v", info)
		}
		if err := goRedis(t, &redis.Options{Addr: addr, Password: "wrong", Protocol: protocol}).Ping(ctx).Err(); !redis.IsAuthError(err) {
			t.Errorf("a wrong password gave %v", err)
		}
	}
}

func TestRueidisWorksWithoutItsClientSideCache(t *testing.T) {
	addr, _ := serve(t, open(t, engine.Options{}), resp.Options{Password: password})
	opts := rueidis.ClientOption{InitAddress: []string{addr}, Password: password}
	// Its copies would never be invalidated, so it must not believe that they will.
	if _, err := rueidis.NewClient(opts); !errors.Is(err, rueidis.ErrNoCache) {
		t.Fatalf("with the cache: %v", err)
	}
	opts.DisableCache = true
	client, err := rueidis.NewClient(opts)
	check(t, err)
	defer client.Close()
	results := client.DoMulti(t.Context(),
		client.B().Zincrby().Key("ranking").Increment(2.5).Member("a").Build(),
		client.B().Zrange().Key("ranking").Min("0").Max("-1").Withscores().Build())
	if got, err := results[1].AsZScores(); err != nil || !slices.Equal(got, []rueidis.ZScore{{Member: "a", Score: 2.5}}) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestPipelineLargerThanTheSocketsBuffersIsAnsweredInOrder(t *testing.T) {
	addr, _ := serve(t, open(t, engine.Options{}), resp.Options{})
	requests := make([][]string, 300)
	for i := range requests {
		requests[i] = []string{"ECHO", strings.Repeat(fmt.Sprint(i, " "), 15_000)}
	}
	for i, got := range dial(t, addr).pipeline(requests) {
		if got.text != requests[i][1] {
			t.Fatalf("reply %d is %.50s", i, got)
		}
	}
}

// tool runs one of Redis's programs against addr.
func tool(t *testing.T, name, addr string, args ...string) string {
	t.Helper()
	host, port, err := net.SplitHostPort(addr)
	check(t, err)
	out, err := exec.CommandContext(t.Context(), name, append([]string{"-h", host, "-p", port}, args...)...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", name, err, out)
	}
	return string(out)
}

func TestBigKeysFindsWhatItFindsInRedis(t *testing.T) {
	server := servers.NewRedis(t)
	addr, _ := serve(t, open(t, engine.Options{}), resp.Options{})
	var requests [][]string
	for i := range 1000 {
		n := fmt.Sprint(i)
		requests = append(requests, []string{"SET", n, strings.Repeat("x", i)})
		if size := fmt.Sprint(i % 7 % 3); i < 100 {
			requests = append(requests, []string{"RPUSH", "l" + size, n}, []string{"SADD", "s" + size, n},
				[]string{"HSET", "h" + size, n, n}, []string{"ZADD", "z" + size, n, n})
		}
	}
	summary := func(addr string) []string {
		dial(t, addr).pipeline(requests)
		_, text, _ := strings.Cut(tool(t, "redis-cli", addr, "--bigkeys"), "-------- summary -------")
		return slices.Sorted(strings.Lines(text))
	}
	if ours, theirs := summary(addr), summary(server.Addr()); !slices.Equal(ours, theirs) || !slices.Contains(ours, "Sampled 1012 keys in the keyspace!\n") {
		t.Errorf("got\n%s\nRedis\n%s", ours, theirs)
	}
	if out := tool(t, "redis-cli", addr, "--memkeys"); !strings.Contains(out, `Biggest   zset found '"z0"'`) {
		t.Errorf("--memkeys gave %s", out)
	}
}

func TestRedisBenchmarkRunsItsWholeSuite(t *testing.T) {
	servers.NewRedis(t) // skips the test where Redis is not installed
	store := open(t, engine.Options{Dir: t.TempDir()})
	addr, _ := serve(t, store, resp.Options{})
	if out := tool(t, "redis-benchmark", addr, "-q", "-n", "64", "-c", "2", "-P", "16"); strings.Contains(out, "WARN") || !strings.Contains(out, "MSET") {
		t.Errorf("got %s", out)
	}
	if n, err := store.IncrBy("counter:__rand_int__", 0); n < 64 {
		t.Errorf("INCR ran %d times, %v", n, err)
	}
}
