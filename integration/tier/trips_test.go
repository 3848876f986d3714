package tier

import (
	"math"
	"strconv"
	"testing"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// trips returns how often each server was read from during act: the least of
// several tries, since the clients also ping.
func trips(t *testing.T, nodes []*servers.Redis, act func(try int64)) (total, most int) {
	reads := func(node *servers.Redis) int {
		return get(strconv.Atoi(node.Client().InfoMap(t.Context(), "stats").Item("Stats", "total_reads_processed")))(t)
	}
	total = math.MaxInt
	for try := range int64(5) {
		before := make([]int, len(nodes))
		for i, node := range nodes {
			before[i] = reads(node)
		}
		act(try)
		sum, largest := 0, 0
		for i, node := range nodes {
			n := reads(node) - before[i] - 1 // for INFO itself
			sum, largest = sum+n, max(largest, n)
		}
		if sum < total {
			total, most = sum, largest
		}
	}
	return total, most
}

func TestHitIsOneRoundTripAndGetManyOneForEachNode(t *testing.T) {
	t.Parallel()
	single, cluster := servers.NewRedis(t), servers.NewRedisCluster(t, 3, 0)
	for url, nodes := range map[string][]*servers.Redis{single.URL(): {single}, cluster.URL(): cluster.Nodes} {
		r := newRigOn(t, url)
		var ids []int64
		for id := range int64(40) {
			ids = append(ids, id+1)
		}
		r.fill(ids...)
		filler := r.start()
		get(filler.notes.GetMany(t.Context(), ids))(t)
		must(t, filler.Close())
		s := r.start(func(s *setUp) { s.options.Engine = engine.Options{MaxEntries: 1} })
		r.pauseKeeper()
		s.checkAll(t, ids[:10]...) // which connects, and loads the scripts
		before := r.queries.Load()
		for question := range questions {
			// In a Cluster, tokens of other values than the key are in other slots.
			elsewhere := len(nodes) > 1 && (question == "join" || question == "composite")
			total, _ := trips(t, nodes, func(try int64) { s.check(t, question, 11+try) })
			if total != 1 && !elsewhere || total > 3 {
				t.Errorf("on %d nodes, %s took %d round trips", len(nodes), question, total)
			}
		}
		for _, c := range []*cache.Cache[int64, string]{s.users, s.notes} { // with LoadMany, and without
			if total, most := trips(t, nodes, func(int64) { get(c.GetMany(t.Context(), ids))(t) }); most != 1 || total != len(nodes) {
				t.Errorf("on %d nodes, GetMany took %d round trips, up to %d on one", len(nodes), total, most)
			}
		}
		if queries := r.queries.Load() - before; queries != 0 {
			t.Errorf("%d of the answers were loaded", queries)
		}
	}
}
