package servers

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"
)

const slotCount = 16384

// A RedisCluster is a Redis Cluster whose slots start out in equal ranges.
type RedisCluster struct {
	// Nodes are the first primaries, in the order of their slots, then their replicas.
	Nodes []*Redis

	client *redis.ClusterClient
}

// NewRedisCluster starts a cluster that ends with the test, and waits until it
// serves every slot. A failover takes three primaries. The settings are as for
// NewRedis.
func NewRedisCluster(t testing.TB, primaries, replicasEach int, settings ...string) *RedisCluster {
	t.Helper()
	ctx, c := t.Context(), &RedisCluster{}
	var busPorts []int
	for i := range primaries * (1 + replicasEach) {
		r := prepareRedis(t, "redis-server", "Ready to accept connections")
		// The default, 10000 above the port, is not reserved.
		busPorts = append(busPorts, r.newPort(t))
		r.startServer(t, append([]string{
			"cluster-enabled yes", fmt.Sprint("cluster-port ", busPorts[i]), "cluster-announce-ip " + loopback,
			"cluster-node-timeout 1500", "cluster-replica-validity-factor 0", "cluster-allow-replica-migration no",
		}, settings...))
		check(t, r.client.Do(ctx, "CLUSTER", "SET-CONFIG-EPOCH", i+1).Err())
		if i < primaries {
			check(t, r.client.Do(ctx, "CLUSTER", "ADDSLOTSRANGE", i*slotCount/primaries, (i+1)*slotCount/primaries-1).Err())
		}
		for j, other := range c.Nodes {
			check(t, r.client.Do(ctx, "CLUSTER", "MEET", loopback, other.port, busPorts[j]).Err())
		}
		c.Nodes = append(c.Nodes, r)
	}
	for i, replica := range c.Nodes[primaries:] {
		id := nodeID(t, c.Nodes[i%primaries])
		check(t, poll(nil, func(ctx context.Context) error { return replica.client.ClusterReplicate(ctx, id).Err() }))
	}
	for _, replica := range c.Nodes[primaries:] {
		replica.awaitInfo(t, "master_link_status:up")
	}
	for _, r := range c.Nodes {
		check(t, poll(nil, func(ctx context.Context) error { return knowsReplicas(ctx, r, primaries*replicasEach) }))
	}
	c.Owner(t, 0)
	c.client = redis.NewClusterClient(&redis.ClusterOptions{Addrs: []string{c.Nodes[0].Addr()}, NewClient: c.newNodeClient})
	t.Cleanup(func() { _ = c.client.Close() })
	return c
}

func (c *RedisCluster) newNodeClient(options *redis.Options) *redis.Client {
	if r, err := redisAt(c.Nodes, options.Addr); err == nil {
		options = &redis.Options{Network: "unix", Addr: r.Socket(), Username: adminUser, Password: adminPassword}
	}
	return redis.NewClient(options)
}

// URL names every node, without credentials or certificates.
func (c *RedisCluster) URL() string {
	return c.Nodes[0].scheme + "://" + joinEach(c.Nodes, (*Redis).Addr)
}

// Client returns a client that follows the slots and may run every command. The
// cluster closes it.
func (c *RedisCluster) Client() *redis.ClusterClient { return c.client }

// Slot returns the slot of key.
func (c *RedisCluster) Slot(t testing.TB, key string) int {
	t.Helper()
	slot, err := runningRedis(c.Nodes)[0].client.ClusterKeySlot(t.Context(), key).Result()
	check(t, err)
	return int(slot)
}

// Owner waits until the nodes that run are healthy and agree that one of them
// serves slot, and returns that one.
func (c *RedisCluster) Owner(t testing.TB, slot int) (owner *Redis) {
	t.Helper()
	check(t, poll(nil, func(ctx context.Context) (err error) {
		var addrs []string
		for _, r := range runningRedis(c.Nodes) {
			addr, err := ownerSeenBy(ctx, r, slot)
			if err != nil {
				return err
			}
			addrs = append(addrs, addr)
		}
		if addrs = slices.Compact(addrs); len(addrs) != 1 {
			return fmt.Errorf("slot %d has the owners %v", slot, addrs)
		}
		owner, err = redisAt(runningRedis(c.Nodes), addrs[0])
		return err
	}))
	return owner
}

// FailOver kills the owner of slot, and returns the replica that takes over.
func (c *RedisCluster) FailOver(t testing.TB, slot int) *Redis {
	t.Helper()
	c.Owner(t, slot).Kill(t)
	return c.Owner(t, slot)
}

func ownerSeenBy(ctx context.Context, r *Redis, slot int) (addr string, err error) {
	if info, err := r.client.ClusterInfo(ctx).Result(); !strings.Contains(info, "cluster_state:ok") {
		return "", errors.Join(fmt.Errorf("%s says that the cluster is down", r.Addr()), err)
	}
	ranges, err := r.client.ClusterSlots(ctx).Result() //nolint:staticcheck // CLUSTER SHARDS is wrong after a failover in Redis 7
	for _, slots := range ranges {
		if slots.Start <= slot && slot <= slots.End {
			return slots.Nodes[0].Addr, nil
		}
	}
	return "", errors.Join(fmt.Errorf("slot %d has no owner", slot), err)
}

func knowsReplicas(ctx context.Context, r *Redis, want int) error {
	nodes, err := r.client.ClusterNodes(ctx).Result()
	if got := strings.Count(nodes, "slave"); err == nil && got != want {
		return fmt.Errorf("%s knows %d of %d replicas", r.Addr(), got, want)
	}
	return err
}

func nodeID(t testing.TB, r *Redis) string {
	t.Helper()
	id, err := r.client.Do(t.Context(), "CLUSTER", "MYID").Text()
	check(t, err)
	return id
}
