package servers

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"
)

// The servers and Client log in with an account of their own, so that a test may
// restrict every other.
const adminUser, adminPassword = "admin", "admin-password"

// A Redis is one private Redis server or sentinel. It writes a snapshot only on
// SAVE or for a replica, and reads the last one when it starts. The methods that
// stop, start and freeze it are for the test's own goroutine.
type Redis struct {
	daemon
	scheme string
	client *redis.Client
}

// NewRedis starts a server that ends with the test. Each setting is a line of
// redis.conf, such as "maxmemory 4mb". With [Certificates.RedisSettings] its port
// speaks TLS.
func NewRedis(t testing.TB, settings ...string) *Redis {
	t.Helper()
	r := prepareRedis(t, "redis-server", "Ready to accept connections")
	r.startServer(t, settings)
	return r
}

func prepareRedis(t testing.TB, program, readyText string) *Redis {
	t.Helper()
	r := &Redis{daemon: daemon{readyText: readyText}, scheme: "redis"}
	r.prepare(t, program)
	r.args = []string{r.configFile()}
	r.client = redis.NewClient(&redis.Options{
		Network: "unix", Addr: r.Socket(), Username: adminUser, Password: adminPassword,
		Protocol: 2, ReadTimeout: patience, ContextTimeoutEnabled: true,
	})
	t.Cleanup(func() { _ = r.client.Close() })
	return r
}

func (r *Redis) startServer(t testing.TB, settings []string) {
	t.Helper()
	r.startFirst(t, append([]string{
		`save ""`, "repl-diskless-sync-delay 0", "repl-ping-replica-period 1",
		"masteruser " + adminUser, "masterauth " + adminPassword,
	}, settings...))
}

func (r *Redis) startFirst(t testing.TB, settings []string) {
	t.Helper()
	ports := fmt.Sprint("port ", r.port)
	if slices.ContainsFunc(settings, func(s string) bool { return strings.HasPrefix(s, "tls-cert-file ") }) {
		r.scheme, ports = "rediss", fmt.Sprint("port 0\ntls-port ", r.port)
	}
	r.Start(t, append([]string{
		"bind " + loopback, ports, fmt.Sprintf("unixsocket %q", r.Socket()), fmt.Sprintf("dir %q", r.DataDir()),
		fmt.Sprintf("user %s on >%s ~* &* +@all", adminUser, adminPassword),
	}, settings...)...)
}

// URL returns the server's URL, without credentials or certificates.
func (r *Redis) URL() string { return r.scheme + "://" + r.Addr() }

// Socket returns the path of the server's Unix socket.
func (r *Redis) Socket() string { return filepath.Join(r.dir, "redis.sock") }

// Client returns a client of this one server that may run every command. The
// server closes it.
func (r *Redis) Client() *redis.Client { return r.client }

// awaitInfo waits until INFO holds text.
func (r *Redis) awaitInfo(t testing.TB, text string) {
	t.Helper()
	check(t, poll(nil, func(ctx context.Context) error {
		info, err := r.client.Info(ctx).Result()
		if err == nil && !strings.Contains(info, text) {
			return fmt.Errorf("INFO of %s lacks %q", r.Addr(), text)
		}
		return err
	}))
}

func runningRedis(nodes []*Redis) []*Redis {
	return slices.DeleteFunc(slices.Clone(nodes), func(r *Redis) bool { return r.process == nil })
}

func redisAt(nodes []*Redis, addr string) (*Redis, error) {
	for _, r := range nodes {
		if r.Addr() == addr {
			return r, nil
		}
	}
	return nil, fmt.Errorf("no node has the address %s", addr)
}
