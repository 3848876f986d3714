// Package stack_test brings up docker-compose.yml. It runs under make test-stack only.
package stack_test

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

var (
	enabled  = flag.Bool("stack", false, "bring up docker-compose.yml")
	standins = flag.Bool("standins", false, "use the images of scripts/stack/standins for those that no variable names")
)

// maxStaleness is the shop's.
const maxStaleness = 5 * time.Second

// A variant is the stack on one database.
type variant struct {
	database string
	prefix   string   // of the services that depend on it
	start    string   // the command in docs/stack.md, detached
	client   []string // runs the statement that follows
}

var variants = []variant{
	{"mariadb", "", "up --detach", []string{"mariadb", "-ushop", "-pshop", "shop", "-e"}},
	{"postgres", "pg-", "--profile postgres up --detach pg-shop-a pg-shop-b", []string{"psql", "-U", "shop", "-c"}},
}

func TestStack(t *testing.T) {
	if !*enabled {
		t.Skip("run make test-stack")
	}
	// A signal fails the test, whose clean-up then runs. An interrupt also ends a pipe's reader, hence SIGPIPE.
	ctx, stop := signal.NotifyContext(t.Context(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	defer stop()
	for _, v := range variants {
		if ctx.Err() != nil {
			t.Fatal(context.Cause(ctx))
		}
		t.Run(v.database, func(t *testing.T) {
			p := up(ctx, t, v.start)
			shops := []shop{p.shop(v.prefix + "shop-a"), p.shop(v.prefix + "shop-b")}
			v.checkSetUp(p)
			v.checkFreshness(p, shops)
		})
	}
}

func (v variant) checkSetUp(p *project) {
	sidecar, shopA, shopB := v.prefix+"sidecar", v.prefix+"shop-a", v.prefix+"shop-b"
	expect := func(what, got string, want ...string) {
		if have := slices.Sorted(strings.FieldsSeq(got)); !slices.Equal(have, slices.Sorted(slices.Values(want))) {
			p.t.Errorf("%s are %q, want %q", what, have, want)
		}
	}
	expect("the running services", p.inspect(`{{if .State.Running}}{{index .Config.Labels "com.docker.compose.service"}}{{end}}`),
		v.database, "nats", "redis", sidecar, shopA, shopB)
	expect("the published addresses", p.inspect(`{{range .NetworkSettings.Ports}}{{range .}}{{.HostIp}} {{end}}{{end}}`),
		"127.0.0.1", "127.0.0.1", "127.0.0.1")
	expect("our users", p.inspect("{{.Config.User}}", sidecar, shopA, shopB), "65532:65532", "65532:65532", "65532:65532")
	if report := p.run("exec", "-T", sidecar, "freshet", "doctor"); strings.Contains(report, "warning:") {
		p.t.Errorf("doctor says:\n%s", report)
	}
}

func (v variant) checkFreshness(p *project, shops []shop) {
	t, sidecar := p.t, v.prefix+"sidecar"
	price := shops[0].read().price
	// change raises the price behind the shops' backs, and returns the time from which they must serve it.
	change := func() time.Time {
		price++
		update := fmt.Sprintf("UPDATE shop_products SET price_cents = %d WHERE id = 1", price)
		p.run(slices.Concat([]string{"exec", "-T", v.database}, v.client, []string{update})...)
		return time.Now().Add(maxStaleness)
	}
	awaitHits := func(due time.Time, done string) {
		t.Helper()
		for _, s := range shops {
			s.awaitHit(price, due)
		}
		t.Log(done)
	}

	awaitHits(time.Now(), "both shops serve hits")
	awaitHits(change(), "both serve a changed row, as hits")
	p.await("the shared tier to have keys", func() bool { return p.run("exec", "-T", "redis", "redis-cli", "dbsize") != "0" })

	p.run("kill", sidecar)
	due := change()
	time.Sleep(time.Until(due))
	expectLoads := func(due time.Time) {
		for _, s := range slices.Repeat(shops, 5) {
			if r := s.readFresh(price, due); r.hit || r.live {
				t.Fatalf("%s has no sidecar, yet hit is %t and live %t", s.name, r.hit, r.live)
			}
		}
	}
	expectLoads(due)
	expectLoads(change().Add(-maxStaleness)) // a load has no leeway
	t.Log("with the sidecar killed, both load, and no old price outlives MaxStaleness")

	p.run("start", sidecar)
	awaitHits(time.Now(), "with the sidecar back, both serve hits again")
	awaitHits(change(), "both follow a further change")
}
