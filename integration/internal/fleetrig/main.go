package fleetrig

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/freshet-cache/freshet/cache"
)

// serviceVariable holds a service's description, and makes the test binary that service.
const serviceVariable = "FLEETRIG_SERVICE"

var raceSidecar = flag.Bool("sidecar.race", false, "build the sidecar with the race detector")

// build makes the command once. Main sets it.
var build func() (path string, err error)

// A Variant runs in a service's process before cache.Open, and may change its
// options: add a shared tier, or wrap the feed. It gets ServiceOptions.Argument.
type Variant func(ctx context.Context, options *cache.Options, argument string) error

// Main runs the tests or, in a service's process, the service. Variants are
// those that ServiceOptions may name.
func Main(m *testing.M, variants map[string]Variant) {
	if description := os.Getenv(serviceVariable); description != "" {
		if err := serve(description, variants); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		return
	}
	var dir string
	defer func() { _ = os.RemoveAll(dir) }()
	build = sync.OnceValues(func() (path string, err error) {
		if dir, err = os.MkdirTemp("", "freshet-fleet-"); err != nil {
			return "", err
		}
		path = filepath.Join(dir, "freshet")
		cmd := exec.Command("go", "build", fmt.Sprint("-race=", *raceSidecar), "-o", path, "github.com/freshet-cache/freshet/cmd/freshet")
		if out, err := cmd.CombinedOutput(); err != nil {
			return "", fmt.Errorf("go build: %w\n%s", err, out)
		}
		return path, nil
	})
	m.Run()
}

// Command prepares a run of freshet, which inherits no setting from the environment.
func Command(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	cmd := exec.Command(program(t), args...)
	cmd.Env = []string{haltOnRace}
	return cmd
}

func program(t testing.TB) string {
	t.Helper()
	if build == nil {
		t.Fatal("TestMain must call fleetrig.Main")
	}
	path, err := build()
	must(t, err)
	return path
}

// haltOnRace turns a data race into an exit, which a test notices.
const haltOnRace = "GORACE=halt_on_error=1"

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
