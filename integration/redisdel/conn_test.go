package redisdel_test

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/integration/internal/servers"
	"github.com/freshet-cache/freshet/internal/redisconn"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// retry calls try as a retry queue would, each time with the given deadline.
func retry(t *testing.T, deadline time.Duration, try func(context.Context) error) {
	t.Helper()
	for giveUp := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
		ctx, cancel := context.WithTimeout(t.Context(), deadline)
		err := try(ctx)
		cancel()
		if err == nil || time.Now().After(giveUp) {
			check(t, err)
			return
		}
	}
}

func open(t *testing.T, rawURL string) *redisconn.Conn {
	t.Helper()
	config, err := redisconn.Parse(rawURL)
	check(t, err)
	conn := redisconn.Open(config)
	t.Cleanup(conn.Close)
	return conn
}

func write(conn *redisconn.Conn) func(context.Context) error {
	return func(ctx context.Context) error {
		client, err := conn.Client(ctx)
		if err != nil {
			return err
		}
		return client.Do(ctx, client.B().Set().Key("k").Value("v").Build()).Error()
	}
}

func tlsParameters(certs servers.Certificates) string {
	return url.Values{"ca_file": {certs.CA}, "cert_file": {certs.ClientCert}, "key_file": {certs.ClientKey}}.Encode()
}

func TestConnOutlastsLateStartAndRestart(t *testing.T) {
	t.Parallel()
	r := servers.NewRedis(t)
	r.Stop(t)
	conn := open(t, r.URL())
	if err := write(conn)(t.Context()); err == nil || redisconn.IsRefusal(err) {
		t.Fatalf("want an outage, got %v", err)
	}
	r.Start(t)
	retry(t, time.Second, write(conn))
	r.Restart(t)
	retry(t, time.Second, write(conn))
	conn.Close()
	if _, err := conn.Client(t.Context()); !errors.Is(err, redisconn.ErrClosed) {
		t.Fatalf("after Close: %v", err)
	}
}

func TestConnLeavesServerThatBecameAReplica(t *testing.T) {
	t.Parallel()
	r, primary := servers.NewRedis(t), servers.NewRedis(t)
	conn := open(t, r.URL())
	retry(t, time.Second, write(conn))
	host, port, _ := strings.Cut(primary.Addr(), ":")
	check(t, r.Client().Do(t.Context(), "REPLICAOF", host, port).Err())
	_ = write(conn)(t.Context())
	if _, err := conn.Client(t.Context()); err == nil || !strings.Contains(err.Error(), "is a replica") {
		t.Fatalf("got %v", err)
	}
	check(t, r.Client().Do(t.Context(), "REPLICAOF", "NO", "ONE").Err())
	retry(t, time.Second, write(conn))
}

// The URL's timeouts outlast the test, so only a context can end a command.
func TestDeadlineHoldsOnFrozenServer(t *testing.T) {
	t.Parallel()
	r := servers.NewRedis(t)
	conn := open(t, r.URL()+"?dial_timeout=1h&write_timeout=1h")
	retry(t, time.Second, write(conn))
	r.Freeze(t)
	expectTimeouts := func(callers int) {
		var calls sync.WaitGroup
		for range callers {
			calls.Go(func() {
				ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
				defer cancel()
				if write(conn)(ctx) == nil {
					t.Error("a frozen server answered")
				}
			})
		}
		done := make(chan struct{})
		go func() { calls.Wait(); close(done) }()
		select {
		case <-done:
		case <-time.After(20 * time.Second):
			t.Fatalf("%d callers outstay their deadline", callers)
		}
	}
	expectTimeouts(1)
	go func() { _ = write(conn)(t.Context()) }() // others wait for the connection that this one makes
	expectTimeouts(1)
	expectTimeouts(5000) // more than the queues hold
	r.Thaw(t)
	retry(t, time.Second, write(conn))
}

func TestLastingErrorsAreRefusals(t *testing.T) {
	t.Parallel()
	certs := servers.NewCertificates(t)
	plain := servers.NewRedis(t, "requirepass right", "user reader on >right ~* +@read").Addr()
	secure := servers.NewRedis(t, certs.RedisSettings()...).URL()
	sentinel := servers.NewSentinel(t)
	cluster := servers.NewRedisCluster(t, 1, 0, "user blind on >right ~* +@all -cluster")
	for _, rawURL := range []string{
		"redis://" + plain,
		"redis://:hunter2@" + plain,
		"redis://:hunter2@" + plain + "?protocol=2",
		"redis://reader:right@" + plain,
		"redis://:right@" + plain + "/99",
		sentinel.Nodes[0].URL() + "," + sentinel.Nodes[1].Addr(),
		sentinel.Nodes[0].URL() + "?master_set=other",
		sentinel.Sentinels[0].URL(),
		sentinel.Sentinels[0].URL() + "," + sentinel.Sentinels[1].Addr(),
		sentinel.Sentinels[0].URL() + "?master_set=other",
		cluster.URL() + "/1",
		cluster.URL() + "?username=blind&password=right",
		secure,
		secure + "?ca_file=" + url.QueryEscape(certs.CA),
		secure + "?server_name=other.test&" + tlsParameters(certs),
	} {
		conn := open(t, rawURL)
		// A reset may overtake the server's TLS alert.
		retry(t, 10*time.Second, func(ctx context.Context) error {
			if err := write(conn)(ctx); !redisconn.IsRefusal(err) || strings.Contains(err.Error(), "hunter2") {
				return errors.Join(fmt.Errorf("%s: no refusal, or one with the password", rawURL), err)
			}
			return nil
		})
	}
}

// No connection breaks, so only the sentinels or the other nodes can tell.
func TestConnFollowsFailoverOfFrozenPrimary(t *testing.T) {
	t.Parallel()
	s, c := servers.NewSentinel(t), servers.NewRedisCluster(t, 3, 1)
	conns := []*redisconn.Conn{open(t, s.URL()), open(t, c.URL())}
	for _, conn := range conns {
		retry(t, time.Second, write(conn))
	}
	s.Primary(t).Freeze(t)
	c.Owner(t, c.Slot(t, "k")).Freeze(t)
	for _, conn := range conns {
		retry(t, 200*time.Millisecond, write(conn))
	}
}
