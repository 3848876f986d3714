package promstats_test

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	"github.com/prometheus/common/expfmt"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/promstats"
	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/policy"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, opts cache.Options) (*cache.Client, *prometheus.Registry) {
	t.Helper()
	opts.Logger = slog.New(slog.DiscardHandler)
	client, err := cache.Open(t.Context(), opts)
	must(t, err)
	t.Cleanup(func() { must(t, client.Close()) })
	registry := prometheus.NewPedanticRegistry()
	must(t, registry.Register(promstats.NewCollector(client)))
	return client, registry
}

func scrape(t *testing.T, registry *prometheus.Registry) string {
	t.Helper()
	families, err := registry.Gather()
	must(t, err)
	var text strings.Builder
	for _, family := range families {
		_, err := expfmt.MetricFamilyToText(&text, family)
		must(t, err)
	}
	return text.String()
}

func expectLines(t *testing.T, text string, lines ...string) {
	t.Helper()
	for _, line := range lines {
		if !strings.Contains(text, "\nfreshet_"+line+"\n") {
			t.Errorf("no line freshet_%s in:\n%s", line, text)
		}
	}
}

// A feed reports its changes once, and passes barriers until it hangs.
type feed struct {
	changes []binlog.Change
	hangsAt time.Time
}

func (*feed) Catalog() *binlog.Catalog { return &binlog.Catalog{} }
func (*feed) Close() error             { return nil }

func (f *feed) Run(ctx context.Context, _ binlog.Position, sink binlog.Sink) error {
	err := sink.Apply(ctx, binlog.Batch{Catalog: f.Catalog(), Changes: f.changes})
	<-ctx.Done()
	return errors.Join(err, ctx.Err())
}

func (f *feed) Barrier(ctx context.Context) error {
	if time.Now().After(f.hangsAt) {
		<-ctx.Done()
	}
	return ctx.Err()
}

func TestMetricsFollowWhatACacheDoes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, registry := open(t, cache.Options{
			Engine: engine.Options{MaxEntries: 2}, Breaker: policy.BreakerOptions{Failures: 1, Cooldown: time.Hour},
		})
		c, err := cache.New(client, cache.Config[int, int]{
			Name: "a \"b\"\n", Table: "t", Columns: []string{"id"}, InsertsAreInvalidated: true, FalsePositiveRate: 1e-6,
			Load: func(_ context.Context, id int) (int, error) {
				if time.Sleep(time.Duration(id) * 10 * time.Millisecond); id == 4 {
					return 0, errors.New("down")
				}
				return id, nil
			},
			Keys: func(_ context.Context, add func(int)) error {
				for id := range 5 {
					add(id)
				}
				return nil
			},
		})
		must(t, err)
		synctest.Wait()
		for _, id := range []int{1, 1, 1, 2, 3, 99, 4, 4} {
			_, _ = c.Get(t.Context(), id)
		}
		const label = `{cache="a \"b\"\n"`
		expectLines(t, scrape(t, registry),
			"cache_hits_total"+label+"} 2", "cache_misses_total"+label+"} 5", "cache_guard_rejections_total"+label+"} 1",
			"cache_loads_total"+label+"} 4", "cache_load_errors_total"+label+"} 1", "cache_refusals_total"+label+"} 1",
			"cache_evictions_total"+label+"} 1", "cache_entries"+label+"} 2", "cache_bytes"+label+"} "+strconv.FormatInt(c.Stats().Bytes, 10),
			"cache_load_duration_seconds_bucket"+label+`,le="0.005"} 0`, "cache_load_duration_seconds_bucket"+label+`,le="0.01"} 1`,
			"cache_load_duration_seconds_bucket"+label+`,le="0.05"} 4`, "cache_load_duration_seconds_sum"+label+"} 0.1",
			"breaker_open 1", "feed_live 1", "retry_depth 0")
		if took := c.Stats().LoadTime; took != 100*time.Millisecond {
			t.Errorf("LoadTime is %v", took)
		}
	})
}

func TestAuditsAreExported(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, registry := open(t, cache.Options{AuditEvery: time.Second})
		c, err := cache.New(client, cache.Config[int, time.Time]{Load: func(context.Context, int) (time.Time, error) { return time.Now(), nil }})
		must(t, err)
		for range 2 {
			_, _ = c.Get(t.Context(), 1)
		}
		time.Sleep(2 * time.Second)
		expectLines(t, scrape(t, registry), `cache_audits_total{cache="cache"} 1`, `cache_audit_mismatches_total{cache="cache"} 0`)
		time.Sleep(time.Minute)
		expectLines(t, scrape(t, registry), `cache_audit_mismatches_total{cache="cache"} 1`)
	})
}

func TestFeedLagGrowsWhileTheFeedHangs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, registry := open(t, cache.Options{Feed: &feed{hangsAt: time.Now()}})
		time.Sleep(30 * time.Second)
		expectLines(t, scrape(t, registry), "feed_lag_seconds 30", "feed_live 0")

		_, registry = open(t, cache.Options{Feed: &feed{}})
		if text := scrape(t, registry); strings.Contains(text, "feed_lag") {
			t.Errorf("a feed that never caught up has a lag:\n%s", text)
		}
	})
}

func TestLabelsAreBoundedAndLoseNoCount(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := &feed{hangsAt: time.Now().Add(time.Hour)}
		for i := range 100 {
			f.changes = append(f.changes, binlog.Change{Op: binlog.OpAll, Cause: binlog.Cause("\xff" + strconv.Itoa(i))})
		}
		client, registry := open(t, cache.Options{Feed: f})
		add := func(name string) {
			c, err := cache.New(client, cache.Config[int, int]{Name: name, Load: func(context.Context, int) (int, error) { return 0, nil }})
			must(t, err)
			_, _ = c.Get(t.Context(), 1)
		}
		synctest.Wait()
		add("z")
		scrape(t, registry)
		for i := range 300 {
			add(strconv.Itoa(i) + strings.Repeat("é", 1000))
		}
		text := scrape(t, registry)
		expectLines(t, text, `cache_loads_total{cache="z"} 1`, `cache_loads_total{cache="(other)"} 45`,
			`cache_load_duration_seconds_count{cache="(other)"} 45`, `widenings_total{cause="?0"} 1`, `widenings_total{cause="(other)"} 36`)
		if n := strings.Count(text, "\nfreshet_cache_loads_total{"); n != 257 || strings.Contains(text, strings.Repeat("é", 100)) {
			t.Errorf("%d series, or a long label", n)
		}
	})
}

func TestMetricsAreWellNamedAndDocumented(t *testing.T) {
	client, registry := open(t, cache.Options{})
	_, err := cache.New(client, cache.Config[int, int]{Load: func(context.Context, int) (int, error) { return 0, nil }})
	must(t, err)
	must(t, client.Close())
	families, err := registry.Gather()
	must(t, err)
	if problems, err := promlint.NewWithMetricFamilies(families).Lint(); err != nil || len(problems) > 0 || len(families) < 30 {
		t.Errorf("%d metrics: %v, %v", len(families), problems, err)
	}
	manual, err := os.ReadFile("../../docs/monitoring.md")
	must(t, err)
	for _, family := range families {
		if name := strings.TrimPrefix(family.GetName(), "freshet_"); !strings.Contains(string(manual), "`"+name+"`") {
			t.Errorf("%s is not in the manual", name)
		}
	}
}

func TestSeveralClientsShareARegistryAndNilIsAnError(t *testing.T) {
	registry := prometheus.NewPedanticRegistry()
	for _, database := range []string{"a", "b"} {
		client, _ := open(t, cache.Options{})
		must(t, prometheus.WrapRegistererWith(prometheus.Labels{"database": database}, registry).Register(promstats.NewCollector(client)))
	}
	expectLines(t, scrape(t, registry), `feed_live{database="a"} 1`, `feed_live{database="b"} 1`)
	if err := registry.Register(promstats.NewCollector(nil)); err == nil || !strings.Contains(err.Error(), "the client is nil") {
		t.Errorf("got %v", err)
	}
}
