package fleet

import (
	"fmt"
	"net"
	"os"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/freshet-cache/freshet/integration/internal/servers"
	"github.com/freshet-cache/freshet/internal/bus"
)

// inFlight is more messages than can wait in the socket of a service that is frozen.
const inFlight = 100

// A natsSite has a NATS server of its own.
type natsSite struct {
	*site
	nats *servers.NATS
}

func TestFleetOutlivesFaultsOfNATS(t *testing.T) {
	onBoth(t, func(t *testing.T, shared *servers.Shared) {
		nats := servers.NewNATS(t)
		s := natsSite{newSite(t, shared.Get(t), nats.URL()), nats}
		scenario(t, "restarted", func(t *testing.T) { s.interrupt(t, nats.Stop) })
		scenario(t, "killed", func(t *testing.T) { s.interrupt(t, nats.Kill) })
		scenario(t, "trimmed past one service", s.trim)
		scenario(t, "emptied between two sidecars", s.empty)
		scenario(t, "wiped", s.wipe)
		scenario(t, "put back from an older copy", s.restore)
		scenario(t, "service paused past retention", s.pausePastRetention)
	})
}

func (s natsSite) interrupt(t *testing.T, end func(testing.TB)) {
	end(t)
	s.AwaitOutage(t)
	s.nats.Start(t)
	s.Verify(t)
}

// trim leaves a gap for one service. Another is paused too, and finds its place still there.
func (s natsSite) trim(t *testing.T) {
	behind, paused, running := s.Services[0], s.Services[1], s.Services[2]
	behind.Freeze(t)
	cut := s.Stream(t).State.LastSeq + inFlight
	s.AwaitSequence(t, cut)
	paused.Audit(t)
	running.Audit(t)
	paused.Freeze(t)
	must(t, s.Stream(t).Purge(t.Context(), jetstream.WithPurgeSequence(cut)))
	s.AwaitSequence(t, s.Stream(t).State.LastSeq+inFlight)
	behind.Thaw(t)
	paused.Thaw(t)
	s.Verify(t, behind)
}

// empty removes even the message that holds the sidecar's position, but none that a service lacks.
func (s natsSite) empty(t *testing.T) {
	if code := s.sidecar.Terminate(t); code != 0 {
		t.Errorf("the sidecar exited with code %d", code)
	}
	s.AwaitOutage(t)
	must(t, s.Stream(t).Purge(t.Context()))
	s.sidecar.Start(t)
	s.Verify(t)
}

func (s natsSite) wipe(t *testing.T) {
	s.nats.Wipe(t)
	s.Verify(t, s.Services...)
}

// restore makes the stream lose its tail. One service sleeps until other messages
// have taken the lost numbers, so that the stream's length tells it nothing.
func (s natsSite) restore(t *testing.T) {
	backup := t.TempDir()
	s.nats.Stop(t)
	must(t, os.CopyFS(backup, os.DirFS(s.nats.DataDir())))
	s.nats.Start(t)
	s.AwaitSequence(t, s.Stream(t).State.LastSeq+inFlight/2)
	s.Verify(t)

	sleeper := s.Services[0]
	sleeper.Freeze(t)
	lost := s.Stream(t).State.LastSeq
	s.nats.Stop(t)
	must(t, os.RemoveAll(s.nats.DataDir()))
	must(t, os.CopyFS(s.nats.DataDir(), os.DirFS(backup)))
	s.nats.Start(t)
	s.AwaitSequence(t, lost+inFlight/2)
	sleeper.Thaw(t)
	s.Verify(t, s.Services...)
}

func (s natsSite) pausePastRetention(t *testing.T) {
	s.sidecar.Terminate(t)
	s.sidecar.Start(t, "--retention", "3s")
	s.AwaitRecovery(t)
	paused := s.Services[2]
	paused.Freeze(t)
	missed := s.Stream(t).State.LastSeq + inFlight
	s.AwaitStream(t, func(log bus.Log) error {
		if log.State.FirstSeq <= missed {
			return fmt.Errorf("it still holds message %d", missed)
		}
		return nil
	})
	paused.Thaw(t)
	s.Verify(t, paused)
}

func TestFleetOutlivesTheLeadingNodeOfANATSCluster(t *testing.T) {
	onBoth(t, func(t *testing.T, shared *servers.Shared) {
		cluster := servers.NewNATSCluster(t, 3)
		s := newSite(t, shared.Get(t), cluster.URL(), "--replicas", "3")
		info := s.Stream(t).CachedInfo()
		if info.Config.Replicas != 3 {
			t.Fatalf("the stream has %d replicas", info.Config.Replicas)
		}
		nodeNamed(t, cluster, info.Cluster.Leader).Kill(t)
		s.Verify(t)
	})
}

func nodeNamed(t *testing.T, cluster *servers.NATSCluster, name string) *servers.NATS {
	for _, node := range cluster.Nodes {
		if _, port, _ := net.SplitHostPort(node.Addr()); name == "nats-"+port {
			return node
		}
	}
	t.Fatalf("no node is named %q", name)
	return nil
}
