package feedbench

import (
	"context"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"os/exec"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/relay"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// program is the path of the freshet command, which BenchmarkSidecar builds.
var program string

// A sidecar is a database whose feeds come through freshet run and its embedded NATS server.
type sidecar struct {
	database
	name, dir, natsAddr, httpAddr string
	process                       *servers.Program
	received                      atomic.Int64 // bytes, by all subscribers
}

// startSidecar returns once the stream holds all that was committed before.
func startSidecar(b *testing.B, d database) *sidecar {
	s := &sidecar{database: d, name: newName(), dir: b.TempDir(), natsAddr: servers.FreeAddr(b), httpAddr: servers.FreeAddr(b)}
	s.start(b)
	must(b, liveClient(b, s).Close())
	return s
}

// start returns when the sidecar had opened its feed and began to run it, by its own log.
func (s *sidecar) start(b *testing.B) time.Time {
	args := []string{
		"run", "--source", s.server().DSN(), "--tables", "items", "--name", s.name,
		"--data-dir", s.dir, "--nats-listen", s.natsAddr, "--listen", s.httpAddr, "--log-format", "json",
	}
	if s.server().Kind() == servers.Postgres {
		args = append(args, "--publication", publication)
	}
	s.process = servers.StartProgram(b, exec.Command(program, args...))
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(2 * time.Millisecond) {
		for line := range strings.Lines(s.process.Log()) {
			var entry struct {
				Time time.Time
				Msg  string
			}
			if json.Unmarshal([]byte(line), &entry) == nil && entry.Msg == "freshet: leading" {
				return entry.Time
			}
		}
	}
	b.Fatal("the sidecar does not lead:\n", s.process.Log())
	return time.Time{}
}

func (s *sidecar) stop(b *testing.B) {
	if code := s.process.Terminate(b); code != 0 {
		b.Fatalf("the sidecar ended with code %d:\n%s", code, s.process.Log())
	}
}

func (s *sidecar) openFeed(ctx context.Context, _ string) (binlog.Feed, error) {
	return relay.Subscribe(ctx, relay.Config{URL: "nats://" + s.natsAddr, Name: s.name, Options: []nats.Option{nats.SetCustomDialer(s)}, Logger: quiet})
}

// Dial gives a subscriber a connection that counts what it receives.
func (s *sidecar) Dial(network, address string) (net.Conn, error) {
	conn, err := net.DialTimeout(network, address, patience)
	if err != nil {
		return nil, err
	}
	return countedConn{conn, &s.received}, nil
}

type countedConn struct {
	net.Conn
	received *atomic.Int64
}

func (c countedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.received.Add(int64(n))
	return n, err
}

// A usage is what a sidecar has done and taken, up to a moment or between two.
type usage struct {
	seconds, cpuSeconds, residentBytes                       float64
	barriers, messages, messageBytes, changes, receivedBytes float64
}

// during returns the sidecar's usage while work ran, with its memory at the end.
func (s *sidecar) during(b *testing.B, work func()) usage {
	before, received, began := s.metrics(b), s.received.Load(), time.Now()
	work()
	after := s.metrics(b)
	rise := func(name string) float64 { return after(name) - before(name) }
	return usage{
		seconds: time.Since(began).Seconds(), cpuSeconds: rise("process_cpu_seconds_total"), residentBytes: after("process_resident_memory_bytes"),
		barriers: rise("freshet_sidecar_barriers_total"), messages: rise("freshet_sidecar_messages_total"),
		messageBytes: rise("freshet_sidecar_message_bytes_total"), changes: rise("freshet_sidecar_changes_total"),
		receivedBytes: float64(s.received.Load() - received),
	}
}

// metrics reads the sidecar's metrics, and returns a way to look one up.
func (s *sidecar) metrics(b *testing.B) func(name string) float64 {
	client := http.Client{Timeout: patience}
	response, err := client.Get("http://" + s.httpAddr + "/metrics")
	must(b, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	must(b, err)
	return func(name string) float64 {
		for line := range strings.Lines(string(page)) {
			if strings.HasPrefix(line, name+" ") || strings.HasPrefix(line, name+"{") {
				value, err := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndex(line, " "):]), 64)
				must(b, err)
				return value
			}
		}
		b.Fatal("the sidecar has no metric ", name)
		return 0
	}
}
