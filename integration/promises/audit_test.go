package promises

import (
	"context"
	"io"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func TestAuditorFindsAnUnloggedWriteAmongLoggedOnes(t *testing.T) {
	t.Parallel()
	const unlogged = 42
	d := newServer(t, servers.MariaDB)
	var text strings.Builder
	log := slog.New(slog.NewTextHandler(io.MultiWriter(&text, t.Output()), nil))
	feed, err := d.openFeed(t, log)
	must(t, err)
	s := new(service)
	s.client, err = cache.Open(t.Context(), cache.Options{Feed: feed, MaxStaleness: patience, AuditEvery: 2 * time.Millisecond, Logger: log})
	must(t, err)
	t.Cleanup(func() { must(t, s.client.Close()) })
	s.counters, err = cache.New(s.client, cache.Config[int64, int64]{Table: "counters", Columns: []string{"id"},
		Load: func(ctx context.Context, id int64) (n int64, err error) {
			err = d.QueryRowContext(ctx, "SELECT n FROM counters WHERE id = ?", id).Scan(&n)
			return n, err
		}})
	must(t, err)
	must(t, s.sync(t.Context()))
	await := func(what string, done func(cache.Stats) bool) {
		t.Helper()
		for began := time.Now(); !done(s.counters.Stats()); time.Sleep(5 * time.Millisecond) {
			if time.Since(began) > patience {
				t.Fatalf("no %s: %+v", what, s.counters.Stats())
			}
		}
	}

	// These audits come first, so that their verdicts are in by the time of the real one.
	traffic := startTraffic(t, d, s)
	await("audits under writes", func(stats cache.Stats) bool { return stats.Audits > 0 && stats.Invalidations >= 100 })

	s.expect(t, unlogged, 0)
	servers.Exec(t, d.DB, "SET STATEMENT sql_log_bin = 0 FOR UPDATE counters SET n = 987654321 WHERE id = 42")
	must(t, s.sync(t.Context()))
	s.expect(t, unlogged, 0) // its first hit, before which the auditor leaves it alone
	wrote := time.Now()
	await("mismatch", func(stats cache.Stats) bool { return stats.AuditMismatches > 0 && traffic.wroteSince(wrote) })
	s.expect(t, unlogged, 987654321)

	traffic.stop()
	must(t, s.client.Close())
	mismatches, logged := s.counters.Stats().AuditMismatches, text.String()
	if mismatches != 1 || !strings.Contains(logged, "cache=counters key=42\n") || strings.Contains(logged, "987654321") {
		t.Fatalf("%d mismatches, want one that is logged with its key and without its value", mismatches)
	}
}
