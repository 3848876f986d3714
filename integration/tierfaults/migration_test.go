package tierfaults

import (
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// otherPrimary returns one that does not serve slot.
func (s clusterSite) otherPrimary(t *testing.T, slot int) *servers.Redis {
	const slotCount = 16384
	return s.cluster.Owner(t, (slot+slotCount/2)%slotCount)
}

// migrateSlowly leaves a partition's keys on two nodes, where no script can reach
// them all, and then on a node that does not own them yet.
func (s clusterSite) migrateSlowly(t *testing.T) {
	moving := []int{0}
	slot := s.slots[moving[0]]
	tr := s.plant(t, within(moving))
	keys, err := s.cluster.Owner(t, slot).Client().ClusterCountKeysInSlot(t.Context(), slot).Result()
	must(t, err)
	if probes := len(tr.lots) * len(kinds); int(keys) < probes {
		t.Fatalf("the slot has only %d keys for %d probes", keys, probes)
	}
	migration := s.cluster.BeginMigration(t, slot, s.otherPrimary(t, slot))
	migration.MoveKeys(t, int(keys)/2)
	tr.change(t)
	tr.read(t)
	s.AwaitSequence(t, s.Stream(t).State.LastSeq+50)
	s.awaitInUse(t, clearOf(moving))
	migration.MoveKeys(t, int(keys)*10)
	tr.read(t)
	migration.Finish(t)
	tr.finishIntact(t)
}

func (s clusterSite) migrateRange(t *testing.T) {
	const length = 400
	first := min(s.slots[1], 16384-length)
	moving := s.partitionsWhere(func(slot int) bool { return first <= slot && slot < first+length })
	tr, to := s.plant(t, within(moving)), s.otherPrimary(t, first)
	s.cluster.MigrateSlots(t, first, first+length/2-1, to)
	tr.change(t)
	tr.read(t)
	s.cluster.MigrateSlots(t, first+length/2, first+length-1, to)
	tr.finishIntact(t)
	t.Logf("%d partitions have moved", len(moving))
}
