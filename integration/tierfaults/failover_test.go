package tierfaults

import (
	"errors"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// A shard is one of the first primaries and its replica.
type shard struct {
	primary, replica *servers.Redis
	partitions       []int
}

func (s clusterSite) shard(t *testing.T, index int) shard {
	primary := s.cluster.Nodes[index]
	return shard{primary, s.cluster.Nodes[primaries+index], s.partitionsOn(t, primary)}
}

// replicate waits until the replica has all that the primary has now.
func (sh shard) replicate(t *testing.T) {
	t.Helper()
	fleetrig.Await(t, "the replica", func() error {
		var acks *redis.Cmd
		_, err := sh.primary.Client().Pipelined(t.Context(), func(p redis.Pipeliner) error {
			p.Incr(t.Context(), tagOf(sh.partitions[0])) // WAIT is about the connection's own writes
			acks = p.Do(t.Context(), "WAIT", 1, 1000)
			return nil
		})
		if n, _ := acks.Int(); err == nil && n == 0 {
			return errors.New("it lags")
		}
		return err
	})
}

// losePrimary holds the failover back, to see what the other nodes are worth meanwhile.
func (s clusterSite) losePrimary(t *testing.T, index int) {
	sh := s.shard(t, index)
	tr := s.plant(t, within(sh.partitions))
	others := s.plant(t, clearOf(sh.partitions))
	sh.replicate(t)
	configure(t, sh.replica, "cluster-replica-no-failover", "yes")
	sh.primary.Kill(t)
	tr.change(t)
	others.change(t)
	s.awaitRefusals(t)
	tr.read(t)
	others.awaitSpared(t)
	s.awaitInUse(t, others.where)
	others.read(t)

	configure(t, sh.replica, "cluster-replica-no-failover", "no")
	s.awaitPromotion(t, sh)
	s.rejoin(t, sh)
	tr.finishIntact(t)
}

func (s clusterSite) promoteLaggard(t *testing.T, index int) {
	sh := s.shard(t, index)
	tr := s.plant(t, within(sh.partitions))
	sh.replicate(t)
	configure(t, sh.replica, "masterauth", "wrong")
	must(t, sh.replica.Client().ClientKillByFilter(t.Context(), "TYPE", "master").Err())
	tr.change(t)
	tr.addLatecomer(t)
	refuseWrites(t, sh.replica)
	sh.primary.Kill(t)
	s.awaitPromotion(t, sh)
	tr.awaitReaders(t)
	tr.read(t)
	acceptWrites(t, sh.replica)
	s.rejoin(t, sh)
	tr.finishIntact(t)
}

func (s clusterSite) awaitPromotion(t *testing.T, sh shard) {
	t.Helper()
	if s.cluster.Owner(t, s.slots[sh.partitions[0]]) != sh.replica {
		t.Fatal("another node than the replica has taken over")
	}
}

// rejoin brings the old primary back, and waits until it misleads no new client.
func (s clusterSite) rejoin(t *testing.T, sh shard) {
	t.Helper()
	sh.primary.Start(t)
	s.awaitPromotion(t, sh)
}
