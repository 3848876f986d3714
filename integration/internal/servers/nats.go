package servers

import (
	"context"
	"fmt"
	"strconv"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A NATS is one private NATS server with JetStream. The methods that stop, start
// and freeze it are for the test's own goroutine.
type NATS struct{ daemon }

// NewNATS starts a server that ends with the test. The lines go into its
// configuration file.
func NewNATS(t testing.TB, configLines ...string) *NATS {
	t.Helper()
	n := prepareNATS(t)
	n.Start(t, configLines...)
	return n
}

func prepareNATS(t testing.TB) *NATS {
	t.Helper()
	n := &NATS{daemon{readyText: "Server is ready"}}
	n.prepare(t, "nats-server")
	port := strconv.Itoa(n.port)
	n.args = []string{
		"--config", n.configFile(), "--name", "nats-" + port, "--addr", loopback, "--port", port,
		"--jetstream", "--store_dir", n.DataDir(),
	}
	return n
}

// URL returns the server's URL, without credentials.
func (n *NATS) URL() string { return "nats://" + n.Addr() }

// A NATSCluster is several NATS servers that replicate streams.
type NATSCluster struct{ Nodes []*NATS }

// NewNATSCluster starts a cluster that ends with the test, and waits until it
// can place a stream on all of its nodes.
func NewNATSCluster(t testing.TB, size int) *NATSCluster {
	t.Helper()
	c := &NATSCluster{}
	var listeners []string
	for range size {
		n := prepareNATS(t)
		c.Nodes = append(c.Nodes, n)
		listeners = append(listeners, address(n.newPort(t)))
	}
	routes := joinEach(listeners, func(addr string) string { return strconv.Quote("nats://" + addr) })
	for i, n := range c.Nodes {
		n.Start(t, fmt.Sprintf("cluster { name: freshet, listen: %q, routes: [%s] }", listeners[i], routes))
	}
	check(t, c.awaitPlacement())
	return c
}

// URL returns the nodes' URLs with commas between them.
func (c *NATSCluster) URL() string { return joinEach(c.Nodes, (*NATS).URL) }

func (c *NATSCluster) awaitPlacement() error {
	conn, err := nats.Connect(c.URL())
	if err != nil {
		return err
	}
	defer conn.Close()
	js, err := jetstream.New(conn)
	if err != nil {
		return err
	}
	const mostReplicas = 5
	probe := jetstream.StreamConfig{Name: "PROBE", Replicas: min(len(c.Nodes), mostReplicas)}
	return poll(nil, func(ctx context.Context) error {
		// A request that arrives before the election gets no answer.
		ctx, cancel := context.WithTimeout(ctx, time.Second)
		defer cancel()
		if _, err := js.CreateStream(ctx, probe); err != nil {
			return err
		}
		return js.DeleteStream(ctx, probe.Name)
	})
}
