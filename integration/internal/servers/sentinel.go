package servers

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"
)

// SentinelName is the name under which the sentinels know the primary.
const SentinelName = "freshet"

const downAfterMillis = "1000"

// A Sentinel is a Redis primary with two replicas and three sentinels.
type Sentinel struct {
	// Nodes are the primary and the replicas, whatever their roles are now.
	Nodes     []*Redis
	Sentinels []*Redis
}

// NewSentinel starts a group that ends with the test, and waits until it can
// fail over. The settings are as for NewRedis; those for TLS and users apply to
// the sentinels too.
func NewSentinel(t testing.TB, settings ...string) *Sentinel {
	t.Helper()
	primary := NewRedis(t, settings...)
	s := &Sentinel{Nodes: []*Redis{primary}}
	for range 2 {
		replica := NewRedis(t, append(slices.Clip(settings), fmt.Sprint("replicaof ", loopback, " ", primary.port))...)
		replica.awaitInfo(t, "master_link_status:up")
		s.Nodes = append(s.Nodes, replica)
	}
	lines := []string{
		fmt.Sprintf("sentinel monitor %s %s %d 2", SentinelName, loopback, primary.port),
		"sentinel down-after-milliseconds " + SentinelName + " " + downAfterMillis,
		"sentinel failover-timeout " + SentinelName + " 3000",
		"sentinel auth-user " + SentinelName + " " + adminUser,
		"sentinel auth-pass " + SentinelName + " " + adminPassword,
		"sentinel sentinel-user " + adminUser,
		"sentinel sentinel-pass " + adminPassword,
	}
	for _, setting := range settings {
		if strings.HasPrefix(setting, "tls-") || strings.HasPrefix(setting, "user ") {
			lines = append(lines, setting)
		}
	}
	for range 3 {
		sentinel := prepareRedis(t, "redis-sentinel", "+monitor master")
		sentinel.startFirst(t, lines)
		s.Sentinels = append(s.Sentinels, sentinel)
	}
	// A stall on a busy machine would otherwise put off failovers for 30 s.
	s.tellSentinels(t, "DEBUG", "tilt-period", "1000", "info-period", "500", "publish-period", "250")
	for _, sentinel := range s.Sentinels {
		sentinel.awaitInfo(t, "slaves=2,sentinels=3")
	}
	return s
}

// URL names the sentinels and the primary, without credentials or certificates.
func (s *Sentinel) URL() string {
	return s.Sentinels[0].scheme + "://" + joinEach(s.Sentinels, (*Redis).Addr) + "?master_set=" + SentinelName
}

// Primary waits until the sentinels that run agree on a primary that runs.
func (s *Sentinel) Primary(t testing.TB) (primary *Redis) {
	t.Helper()
	check(t, poll(nil, func(ctx context.Context) (err error) {
		primary, err = s.agreedPrimary(ctx)
		return err
	}))
	return primary
}

// Replicas returns the nodes that run, except the primary.
func (s *Sentinel) Replicas(t testing.TB) []*Redis {
	t.Helper()
	primary := s.Primary(t)
	return slices.DeleteFunc(runningRedis(s.Nodes), func(r *Redis) bool { return r == primary })
}

// FailOver kills the primary, and returns the one that the sentinels elect.
func (s *Sentinel) FailOver(t testing.TB) *Redis {
	t.Helper()
	s.Primary(t).Kill(t)
	return s.Primary(t)
}

// CutOff lets a replica catch up, then makes it miss all writes until Promote.
func (s *Sentinel) CutOff(t testing.TB, replica *Redis) {
	t.Helper()
	ctx := t.Context()
	want, err := replicationOffset(ctx, s.Primary(t))
	check(t, err)
	check(t, poll(nil, func(ctx context.Context) error {
		got, err := replicationOffset(ctx, replica)
		if err == nil && got < want {
			return errors.New("the replica lags")
		}
		return err
	}))
	check(t, replica.client.ConfigSet(ctx, "masterauth", "wrong").Err())
	check(t, replica.client.ClientKillByFilter(ctx, "TYPE", "master").Err())
}

// Promote kills the primary, and has the sentinels put replica in its place,
// however far behind it is.
func (s *Sentinel) Promote(t testing.TB, replica *Redis) {
	t.Helper()
	ctx, old := t.Context(), s.Primary(t)
	others := slices.DeleteFunc(s.Replicas(t), func(r *Redis) bool { return r == replica })
	// Sentinels pass over a replica that has been cut off for ten times this long.
	s.tellSentinels(t, "SET", SentinelName, "down-after-milliseconds", "3600000")
	leader := runningRedis(s.Sentinels)[0]
	for _, other := range others {
		check(t, other.client.ConfigSet(ctx, "replica-priority", "0").Err())
		check(t, poll(nil, func(ctx context.Context) error { return seesBarred(ctx, leader, other) }))
	}
	old.Kill(t)
	check(t, replica.client.ConfigSet(ctx, "masterauth", adminPassword).Err())
	check(t, poll(nil, func(ctx context.Context) error {
		if _, err := s.agreedPrimary(ctx); err == nil {
			return nil
		}
		return errors.Join(errors.New("no promotion"), leader.client.Do(ctx, "SENTINEL", "FAILOVER", SentinelName).Err())
	}))
	for _, other := range others {
		check(t, other.client.ConfigSet(ctx, "replica-priority", "100").Err())
	}
	s.tellSentinels(t, "SET", SentinelName, "down-after-milliseconds", downAfterMillis)
}

func (s *Sentinel) tellSentinels(t testing.TB, args ...any) {
	t.Helper()
	for _, sentinel := range runningRedis(s.Sentinels) {
		check(t, sentinel.client.Do(t.Context(), append([]any{"SENTINEL"}, args...)...).Err())
	}
}

func (s *Sentinel) agreedPrimary(ctx context.Context) (*Redis, error) {
	var addrs []string
	for _, sentinel := range runningRedis(s.Sentinels) {
		addr, err := sentinel.client.Do(ctx, "SENTINEL", "GET-MASTER-ADDR-BY-NAME", SentinelName).StringSlice()
		if err != nil {
			return nil, err
		}
		addrs = append(addrs, net.JoinHostPort(addr[0], addr[1]))
	}
	if addrs = slices.Compact(addrs); len(addrs) != 1 {
		return nil, fmt.Errorf("the sentinels name the primaries %v", addrs)
	}
	return redisAt(runningRedis(s.Nodes), addrs[0])
}

// seesBarred returns nil if sentinel knows that replica must not be promoted.
func seesBarred(ctx context.Context, sentinel, replica *Redis) error {
	cmd := redis.NewMapStringStringSliceCmd(ctx, "SENTINEL", "REPLICAS", SentinelName)
	if err := sentinel.client.Process(ctx, cmd); err != nil {
		return err
	}
	for _, known := range cmd.Val() {
		if known["name"] == replica.Addr() && known["slave-priority"] == "0" {
			return nil
		}
	}
	return errors.New("the sentinel has not seen the replica's new priority")
}

func replicationOffset(ctx context.Context, r *Redis) (offset int64, err error) {
	info := r.client.InfoMap(ctx, "replication")
	if err := info.Err(); err != nil {
		return 0, err
	}
	_, err = fmt.Sscan(info.Item("Replication", "master_repl_offset"), &offset)
	return offset, err
}
