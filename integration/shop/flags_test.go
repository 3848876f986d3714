package shop

import (
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func TestWithoutFlagsItServesOnSQLiteAndLeavesNothing(t *testing.T) {
	t.Parallel()
	s := start(t, "").serving()
	s.await("/api/products/1", `{"id":1,"name":"Copper teapot","price_cents":`)
	s.await("/metrics", `cache="products"`)
	start(t, "", "-check", s.url+"/healthz").expectExit(0, "")
	start(t, "", "-check", s.url+"/api/products/99999").expectExit(1, "404")
	start(t, "", "-listen", strings.TrimPrefix(s.url, "http://")).expectExit(1, "another address")
	s.stop()
}

func TestMistakesAreExplainedWithoutThePassword(t *testing.T) {
	t.Parallel()
	closed := servers.FreeAddr(t)
	for _, c := range []struct {
		dsn   string
		flags []string
		code  int
		words string
	}{
		{"other://user:hunter2@", nil, 1, "SHOP_DSN take"},
		{"postgres://user:hunter2@[", nil, 1, "SHOP_DSN take"},
		{"", []string{"-dsn", "user:hunter2@tcp("}, 1, "SHOP_DSN take"},
		{"postgres://user:hunter2@" + closed + "/shop", []string{"-seed"}, 1, "seeding PostgreSQL"},
		{"mysql://user:hunter2@" + closed + "/shop", nil, 1, "seeding MySQL"},
		{"user:hunter2@tcp(", []string{"-help"}, 0, "$SHOP_DSN"},
		{"", []string{"-redis", "redis://:hunter2@" + closed}, 1, "-redis needs -nats"},
		{"", []string{"-nats", "nats://user:hunter2@" + closed}, 1, "-nats needs -dsn"},
		{"", []string{"-check", "http://user:hunter2@" + closed}, 1, "refused"},
		{"", []string{"hunter2"}, 2, "Usage"},
	} {
		s := start(t, c.dsn, c.flags...)
		if s.expectExit(c.code, c.words); strings.Contains(s.Log(), "hunter2") {
			t.Errorf("%q %q shows the password", c.dsn, c.flags)
		}
	}
}
