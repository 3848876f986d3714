package command

import (
	"encoding/json"
	"maps"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"

	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

const metricPrefix = "freshet_sidecar_"

// metrics returns the samples by their names without the prefix, each followed by its labels' values.
func (s *sidecar) metrics() map[string]float64 {
	s.t.Helper()
	_, text := s.get("/metrics")
	parser := expfmt.NewTextParser(model.LegacyValidation)
	families, err := parser.TextToMetricFamilies(strings.NewReader(text))
	must(s.t, err)
	samples := make(map[string]float64)
	for name, family := range families {
		for _, metric := range family.GetMetric() {
			key := strings.TrimPrefix(name, metricPrefix)
			for _, label := range metric.GetLabel() {
				key += " " + label.GetValue()
			}
			samples[key] = metric.GetGauge().GetValue() + metric.GetCounter().GetValue()
		}
	}
	return samples
}

// awaitMetrics waits until the samples have these values, and returns all.
func (s *sidecar) awaitMetrics(want map[string]float64) (got map[string]float64) {
	s.t.Helper()
	defer func() {
		if s.t.Failed() {
			s.t.Logf("want %v, got %v", want, got)
		}
	}()
	contract.Eventually(s.t, "the metrics", func() bool {
		got = s.metrics()
		both := maps.Clone(got)
		maps.Copy(both, want)
		return maps.Equal(both, got)
	})
	return got
}

// awaitStatus repeats freshet status, whose figures lag by a few seconds, until it prints words.
func awaitStatus(t *testing.T, url string, code int, words string) (printed string) {
	t.Helper()
	contract.Eventually(t, "status to say "+words, func() bool {
		p := tool(t, url, "status")
		matches := p.exit() == code
		printed = p.all()
		return matches && strings.Contains(printed, words)
	})
	return printed
}

func TestMetricsCountWhatHappensAndAreDocumented(t *testing.T) {
	db := usersOnPostgres(t)
	s := leader(t, db.DSN, "--redis", servers.NewRedis(t).URL(), "--delete", "users=user:{id}")
	servers.Exec(t, db.DB, "INSERT INTO users (id) VALUES (1), (2)", "TRUNCATE users")
	_, err := connect(t, s.nats).Request("freshet.default.barrier", nil, time.Minute)
	must(t, err)
	slot := "freshet_default_" + db.Name
	got := s.awaitMetrics(map[string]float64{
		"leader": 1, "ready": 1, "terms_total": 1, "tables": 1, "nats_connected": 1, "barrier_requests_total": 1,
		"widenings_total truncate": 1, "widenings_total schema": 0, "publish_failures_total": 0,
		"slot_active " + slot: 1, "slot_state " + slot + " reserved": 1, "slot_state " + slot + " lost": 0,
		"target_active redis": 1, "target_retry_depth redis": 0, "target_dead_letters redis": 0,
	})
	for _, name := range []string{"lag_seconds", "messages_total", "changes_total", "barriers_total", "go_goroutines"} {
		if got[name] <= 0 {
			t.Errorf("%s is %v", name, got[name])
		}
	}
	contract.Eventually(t, "the stream's size", func() bool { return s.metrics()["stream_bytes"] > 0 })

	_, text := s.get("/metrics")
	if problems, err := promlint.New(strings.NewReader(text)).Lint(); err != nil || len(problems) > 0 {
		t.Errorf("promlint says %v, %v", problems, err)
	}
	reference := readDoc(t, "command.md")
	for line := range strings.Lines(text) {
		if rest, ours := strings.CutPrefix(line, "# TYPE "+metricPrefix); ours && !strings.Contains(reference, "`"+strings.Fields(rest)[0]+"`") {
			t.Errorf("docs/command.md lacks %s", rest)
		}
	}
	if code, _ := s.get("/debug/pprof/"); code != http.StatusNotFound {
		t.Errorf("another path answers %d", code)
	}
}

func TestLeaderThatLosesItsDatabaseIsNotReady(t *testing.T) {
	t.Parallel()
	db, proxy := usersOnPostgres(t), servers.NewProxy(t, sharedPostgres.Get(t).Addr())
	s := leader(t, db.DSNVia(proxy.Addr()))
	proxy.Refuse()
	s.await(http.StatusServiceUnavailable, "postgres")
	printed := awaitStatus(t, s.nats, 1, "slot      unknown: ")
	expectWords(t, printed, "NOT HEALTHY", "there is no healthy leader")
	expectNoSecret(t, db, printed+s.all())
	got := s.awaitMetrics(map[string]float64{"ready": 0})
	if _, stale := got["slot_active freshet_default_"+db.Name]; stale || got["lag_seconds"] < 5 || got["barrier_failures_total"] == 0 {
		t.Errorf("the metrics hide the outage: %v", got)
	}
	proxy.Restore()
	s.await(http.StatusOK, "leader")
}

func TestStatusShowsEachSidecarAndTheRetainedWAL(t *testing.T) {
	db, url := usersOnPostgres(t), servers.NewNATS(t).URL()
	tool(t, url, "status").expectExit(1, "0 sidecars under the name default")
	tool(t, url, "status", "--format", "json").expectExit(1, `"healthy":false,"sidecars":[]`)

	leader(t, db.DSN, "--nats", url)
	// An open transaction that has written keeps the slot from letting go of what follows.
	open, err := db.DB.BeginTx(t.Context(), nil)
	must(t, err)
	defer open.Rollback() //nolint:errcheck // the test's end does it too
	_, err = open.ExecContext(t.Context(), "SELECT pg_logical_emit_message(true, 'filler', repeat('x', 3 << 20))")
	must(t, err)
	serving(runCommand(t, db.DSN, "--nats", url)).await(http.StatusOK, "standby")
	printed := awaitStatus(t, url, 0, " MiB of WAL")
	expectWords(t, printed, "leader ", "standby ", "postgres database "+db.Name, "freshet_default_"+db.Name, "FRESHET_LOG_default", "2 sidecars")

	var answer struct {
		Version  int
		Healthy  bool
		Sidecars []struct {
			Role, Position string
			Slot           struct {
				Retained int `json:"retained_bytes"`
			}
		}
	}
	text := tool(t, url, "status", "--format", "json").expectExit(0)
	must(t, json.Unmarshal([]byte(text), &answer))
	if all := answer.Sidecars; answer.Version != 1 || !answer.Healthy || len(all) != 2 ||
		all[0].Role != "leader" || all[0].Position == "" || max(all[0].Slot.Retained, all[1].Slot.Retained) < 2<<20 {
		t.Errorf("status says %s", text)
	}
	expectNoSecret(t, db, printed+text)
}
