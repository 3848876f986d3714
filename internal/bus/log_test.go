package bus

import (
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

type described struct {
	jetstream.Stream
	info jetstream.StreamInfo
}

func (d described) CachedInfo() *jetstream.StreamInfo { return &d.info }

func TestLeaderThatIsCutOffHasNoQuorum(t *testing.T) {
	heard, silent, never := &jetstream.PeerInfo{Active: time.Second}, &jetstream.PeerInfo{Current: true, Active: 4 * time.Second}, &jetstream.PeerInfo{}
	for i, c := range []struct {
		peers []*jetstream.PeerInfo
		want  bool
	}{
		{nil, true},
		{[]*jetstream.PeerInfo{heard, silent}, true},
		{[]*jetstream.PeerInfo{never, silent}, false},
		{[]*jetstream.PeerInfo{heard, silent, silent, silent}, false},
	} {
		info := jetstream.StreamInfo{Config: jetstream.StreamConfig{Replicas: 1 + len(c.peers)}, Cluster: &jetstream.ClusterInfo{Replicas: c.peers}}
		if got := (Log{Stream: described{info: info}}).HasQuorum(); got != c.want {
			t.Errorf("case %d has a quorum: %v", i, got)
		}
	}
}
