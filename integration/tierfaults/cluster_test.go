package tierfaults

import (
	"fmt"
	"slices"
	"testing"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/integration/internal/servers"
	"github.com/freshet-cache/freshet/internal/canon"
	"github.com/freshet-cache/freshet/internal/shared"
)

const primaries, partitions = 3, 128

// A clusterSite has a Redis Cluster with a replica for each primary.
type clusterSite struct {
	*site
	cluster *servers.RedisCluster
	slots   []int // of each partition
	// summarySlot holds what a new service needs in order to use older entries.
	summarySlot int
}

func TestTierOutlivesFaultsOfACluster(t *testing.T) {
	t.Parallel()
	cluster := servers.NewRedisCluster(t, primaries, 1, "cluster-require-full-coverage no")
	s := clusterSite{site: newBusySite(t, &sharedPostgres, cluster.URL(), ""), cluster: cluster}
	for p := range partitions {
		s.slots = append(s.slots, cluster.Slot(t, tagOf(p)))
	}
	summary := "freshet:1:" + s.Stream(t).ID + ":summary"
	s.awaitInUse(t, anywhere)
	must(t, cluster.Client().Get(t.Context(), summary).Err())
	s.summarySlot = cluster.Slot(t, summary)

	// Each failover takes another of the first primaries.
	first := slices.Index(cluster.Nodes, cluster.Owner(t, s.summarySlot))
	scenarios{
		{"primary down, then replaced", func(t *testing.T) { s.losePrimary(t, (first+1)%primaries) }},
		{"replica that missed deletes promoted", func(t *testing.T) { s.promoteLaggard(t, (first+2)%primaries) }},
		{"the same where the summary is", func(t *testing.T) { s.promoteLaggard(t, first) }},
		{"slot left half migrated", s.migrateSlowly},
		{"range of slots migrated", s.migrateRange},
	}.run(t)
}

func tagOf(partition int) string { return fmt.Sprintf("{%d}", partition) }

func partitionOf(id int64) int {
	form, _ := canon.OfArg(binlog.KindNumber, canon.ArgOf(id))
	return int(shared.Hash(form) % partitions)
}

// partitionsWhere returns those whose slot passes a test.
func (s clusterSite) partitionsWhere(test func(slot int) bool) (found []int) {
	for p, slot := range s.slots {
		if test(slot) {
			found = append(found, p)
		}
	}
	return found
}

func (s clusterSite) partitionsOn(t *testing.T, node *servers.Redis) []int {
	return s.partitionsWhere(func(slot int) bool { return s.cluster.Owner(t, slot) == node })
}

func within(some []int) placement {
	return func(id int64) bool { return slices.Contains(some, partitionOf(id)) }
}

// clearOf keeps entries out of some partitions, as well as their tokens.
func clearOf(some []int) placement {
	return func(id int64) bool {
		// A key that stands for no column is placed by its text.
		text := func(key int64) int { return int(shared.Hash(fmt.Sprint(key)) % partitions) }
		return !slices.ContainsFunc([]int{partitionOf(id), text(id), text(-id)}, func(p int) bool { return slices.Contains(some, p) })
	}
}
