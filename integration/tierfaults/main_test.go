package tierfaults

import (
	"context"
	"flag"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/redistier"
	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

const withTier = "tier"

var (
	sharedPostgres = servers.Shared{Kind: servers.Postgres}
	sharedMariaDB  = servers.Shared{Kind: servers.MariaDB}
)

func TestMain(m *testing.M) {
	if description := os.Getenv(contenderVariable); description != "" {
		if err := contend(description); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		return
	}
	// The tests mostly wait, so they all run at once unless -parallel says otherwise.
	_ = flag.Set("test.parallel", "8")
	defer sharedPostgres.Close()
	defer sharedMariaDB.Close()
	fleetrig.Main(m, map[string]fleetrig.Variant{withTier: addTier})
}

func addTier(ctx context.Context, options *cache.Options, url string) (err error) {
	options.Shared, err = redistier.Open(ctx, redistier.Config{URL: url, LockTimeout: time.Second})
	return err
}

// scenarios run one after the other. A failure ends them, since the fleet is then in no known state.
type scenarios []struct {
	name string
	run  func(*testing.T)
}

func (all scenarios) run(t *testing.T) {
	for _, s := range all {
		if !t.Run(s.name, s.run) {
			return
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
