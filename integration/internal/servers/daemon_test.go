package servers

import (
	"errors"
	"os/exec"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

func TestNATSKeepsStreamsUntilWiped(t *testing.T) {
	t.Parallel()
	certs := NewCertificates(t)
	n := NewNATS(t, certs.NATSConfig())
	connect := func() jetstream.JetStream {
		return connectJetStream(t, n.URL(), nats.RootCAs(certs.CA), nats.ClientCert(certs.ClientCert, certs.ClientKey))
	}
	_, err := connect().CreateStream(t.Context(), jetstream.StreamConfig{Name: "S"})
	check(t, err)
	n.Restart(t)
	_, err = connect().Stream(t.Context(), "S")
	check(t, err)
	n.Wipe(t)
	if _, err := connect().Stream(t.Context(), "S"); !errors.Is(err, jetstream.ErrStreamNotFound) {
		t.Fatalf("after Wipe: %v", err)
	}
}

func TestNATSClusterTakesReplicatedStream(t *testing.T) {
	t.Parallel()
	js := connectJetStream(t, NewNATSCluster(t, 3).URL())
	_, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "S", Replicas: 3})
	check(t, err)
}

func connectJetStream(t *testing.T, url string, options ...nats.Option) jetstream.JetStream {
	conn, err := nats.Connect(url, append(options, nats.NoReconnect())...)
	check(t, err)
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn)
	check(t, err)
	return js
}

func TestPromotedReplicaHasMissedWrites(t *testing.T) {
	t.Parallel()
	s := NewSentinel(t)
	primary, replica := s.Primary(t), s.Replicas(t)[1]
	check(t, primary.Client().Set(t.Context(), "k", "old", 0).Err())
	s.CutOff(t, replica)
	check(t, primary.Client().Del(t.Context(), "k").Err())
	s.Promote(t, replica)
	if got := replica.Client().Get(t.Context(), "k").Val(); got != "old" || s.Primary(t) != replica {
		t.Fatalf("the primary is %s, and %s holds %q", s.Primary(t).Addr(), replica.Addr(), got)
	}
}

func TestMigratedSlotsTakeTheirKeysAlong(t *testing.T) {
	t.Parallel()
	c := NewRedisCluster(t, 3, 1)
	check(t, c.Client().Set(t.Context(), "k", "v", 0).Err())
	slot, to := c.Slot(t, "k"), c.Nodes[0]
	c.MigrateSlots(t, slot-2, slot+2, to)
	if got, err := to.Client().Get(t.Context(), "k").Result(); got != "v" {
		t.Fatalf("the new owner holds %q: %v", got, err)
	}
}

func TestProgramReportsOutputAndExitCode(t *testing.T) {
	t.Parallel()
	p := StartProgram(t, exec.Command("/bin/sh", "-c", "echo hello; exit 3"))
	if code := p.Wait(t); code != 3 || p.Log() != "hello\n" {
		t.Fatalf("exit code %d, log %q", code, p.Log())
	}
	p = StartProgram(t, exec.Command("sleep", "600"))
	p.Freeze(t)
	if code := p.Terminate(t); code != -1 {
		t.Fatalf("exit code %d after SIGTERM", code)
	}
}
