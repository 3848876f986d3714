package tierfaults

import (
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func TestTierOutlivesThePromotionOfAReplicaThatMissedDeletes(t *testing.T) {
	t.Parallel()
	group := servers.NewSentinel(t)
	s := newBusySite(t, &sharedMariaDB, group.URL(), "")
	tr := s.plant(t, anywhere)
	replica := group.Replicas(t)[0]
	group.CutOff(t, replica)
	tr.change(t)
	tr.addLatecomer(t)
	refuseWrites(t, replica)
	group.Promote(t, replica)
	tr.awaitReaders(t)
	tr.read(t)
	acceptWrites(t, replica)
	tr.finishIntact(t)
}
