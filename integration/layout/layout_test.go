// Package layout_test holds the rules on which package may link what.
package layout_test

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/freshet-cache/freshet/"

// linked returns the packages outside the standard library that a program gets by importing packages.
func linked(t *testing.T, packages ...string) []string {
	t.Helper()
	args := []string{"list", "-deps", "-f", "{{if not .Standard}}{{.ImportPath}}{{end}}"}
	for _, name := range packages {
		args = append(args, module+name)
	}
	out, err := exec.CommandContext(t.Context(), "go", args...).Output()
	if err != nil || !strings.Contains(string(out), module+packages[0]) {
		t.Fatalf("go list gave %q, %v", out, err)
	}
	return strings.Fields(string(out))
}

func expectOnly(t *testing.T, packages []string, allowed ...string) {
	t.Helper()
next:
	for _, name := range linked(t, packages...) {
		for _, pattern := range append(allowed, module+"internal/...") {
			if tree, ok := strings.CutSuffix(pattern, "/..."); name == tree || ok && strings.HasPrefix(name, tree+"/") {
				continue next
			}
		}
		t.Errorf("%v links %s", packages, name)
	}
}

var guardLibraries = []string{"github.com/bits-and-blooms/...", "github.com/sony/gobreaker/...", "golang.org/x/..."}

func TestGroundFloorPackagesImportNoneOfTheOthers(t *testing.T) {
	expectOnly(t, []string{"engine"}, module+"engine", module+"engine/internal/...")
	expectOnly(t, []string{"engine/resp"}, module+"engine/...")
	expectOnly(t, []string{"binlog"}, module+"binlog")
	expectOnly(t, []string{"policy"}, append(guardLibraries, module+"policy")...)
}

func TestRelayLinksOnlyTheNATSClient(t *testing.T) {
	expectOnly(t, []string{"binlog/relay"}, module+"binlog", module+"binlog/relay/...", "golang.org/x/...",
		"github.com/nats-io/nats.go/...", "github.com/nats-io/nkeys", "github.com/nats-io/nuid", "github.com/klauspost/compress/...",
		"github.com/go-faster/...", "github.com/segmentio/asm/...")
}

func TestLibraryCompilesForWindows(t *testing.T) {
	cmd := exec.CommandContext(t.Context(), "go", "build", module+"cache/...", module+"engine/...", module+"policy/...", module+"binlog/...")
	cmd.Env = append(os.Environ(), "GOOS=windows", "GOARCH=amd64", "CGO_ENABLED=0")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}

func TestCacheWithOneFeedLinksNoOtherDriver(t *testing.T) {
	core := append([]string{
		module + "cache", module + "cache/internal/...", module + "engine", module + "engine/internal/...",
		module + "policy", module + "binlog", "github.com/fxamacker/cbor/...", "github.com/x448/float16",
	}, guardLibraries...)
	expectOnly(t, []string{"cache"}, core...)
	expectOnly(t, []string{"cache", "binlog/sqlite"}, append(core, module+"binlog/sqlite/...")...)
	expectOnly(t, []string{"cache", "binlog/postgres"}, append(core, module+"binlog/postgres/...", "github.com/jackc/...")...)
	for _, name := range linked(t, "cache", "binlog/mysql") {
		if strings.Contains(name, "jackc") || strings.Contains(name, "sqlite") {
			t.Errorf("the MySQL feed links %s", name)
		}
	}
}

func TestMiddlewareLinksOnlyWhatItWraps(t *testing.T) {
	for middleware, barred := range map[string][]string{
		"cache/pgxcache": {"pingcap", "mysql", "sqlite", "nats", "redis"},
		"cache/sqlcache": {"jackc", "go-sql-driver", "go-mysql-org", "lib/pq", "sqlite", "nats", "redis"},
	} {
		for _, name := range linked(t, middleware) {
			if slices.ContainsFunc(barred, func(part string) bool { return strings.Contains(name, part) }) {
				t.Errorf("%s links %s", middleware, name)
			}
		}
	}
}
