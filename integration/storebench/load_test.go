package storebench

import (
	"fmt"
	"regexp"
	"runtime/debug"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// BenchmarkLoad times a start from files that the operating system has in memory.
func BenchmarkLoad(b *testing.B) {
	t := table{
		title:   "Loading",
		columns: "Data | Keys | From | Redis | Freshet | Ratio | Redis, a key | Freshet, a key",
	}
	defer t.print()
	for _, data := range []struct {
		name  string
		kinds []kind
	}{
		{"Strings", []kind{texts}},
		{"Five types", []kind{expiringTexts, hashes, lists, integerSets, sortedSets}},
	} {
		for _, keys := range []int{million / 10, million} {
			b.Run(fmt.Sprintf("%s/%d", data.name, keys), func(b *testing.B) {
				compareLoads(b, &t, data.name, dataset{kinds: data.kinds, keys: keys, elements: 4})
			})
		}
	}
}

func compareLoads(b *testing.B, t *table, name string, d dataset) {
	server, dir := servers.NewRedis(b, withLog...), b.TempDir()
	compare := func(source, setting string) {
		seconds := takeTurns(
			func() float64 { return redisLoad(b, server, setting, d.keys) },
			func() float64 { return freshetLoad(b, dir, d.keys) },
		)
		theirs, ours, keys := median(seconds[0]), median(seconds[1]), float64(d.keys)
		t.addf("%s | %s | %s | %.0f ms | %.0f ms | %.2f× | %.0f ns | %.0f ns",
			name, commas(d.keys), source, 1e3*theirs, 1e3*ours, ours/theirs, 1e9*theirs/keys, 1e9*ours/keys)
	}

	d.send(b, server.Addr())
	must(b, server.Client().Save(b.Context()).Err())
	server.Stop(b)
	store := open(b, dir)
	d.fill(b, store)
	must(b, store.Close())
	compare("log", "appendonly yes")

	store = open(b, dir)
	must(b, store.Snapshot(b.Context()))
	must(b, store.Close())
	compare("snapshot", "appendonly no")
}

var loadedIn = regexp.MustCompile(`DB loaded from (?:disk|append only file): ([0-9.]+) seconds`)

// redisLoad takes the time from Redis's log, which leaves out the start of the process.
func redisLoad(b *testing.B, server *servers.Redis, setting string, keys int) (seconds float64) {
	logged := len(server.Log())
	server.Start(b, setting)
	defer server.Kill(b)
	match := loadedIn.FindStringSubmatch(server.Log()[logged:])
	if match == nil {
		b.Fatalf("Redis has not logged a load:\n%s", server.Log()[logged:])
	}
	if n, err := server.Client().DBSize(b.Context()).Result(); int(n) != keys {
		b.Fatalf("Redis loaded %d of %d keys: %v", n, keys, err)
	}
	return parseFloat(b, match[1])
}

func freshetLoad(b *testing.B, dir string, keys int) (seconds float64) {
	debug.FreeOSMemory() // a new process has no pages to reuse either
	began := time.Now()
	store, err := engine.Open(roomy(dir))
	seconds = time.Since(began).Seconds()
	must(b, err)
	if n, err := store.DBSize(); n != keys {
		b.Fatalf("Freshet loaded %d of %d keys: %v", n, keys, err)
	}
	must(b, store.Close())
	return seconds
}
