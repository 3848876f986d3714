package feedbench

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// BenchmarkSidecar prints the tables of a cache behind the sidecar. Run it with -benchtime 1x.
func BenchmarkSidecar(b *testing.B) {
	program = filepath.Join(b.TempDir(), "freshet")
	if out, err := exec.CommandContext(b.Context(), "go", "build", "-o", program, "../../cmd/freshet").CombinedOutput(); err != nil {
		b.Fatalf("go build: %v\n%s", err, out)
	}
	report(b, []table{
		{name: "CatchUp", measure: relayedCatchUp, title: "Through the sidecar: catching up on 100,000 changed rows, in rows a second",
			columns: "Rows a commit | Direct | Sidecar | Ratio"},
		{name: "Latency", measure: relayedLatency, title: "Through the sidecar: from commit to invalidation",
			columns: "Commits a second | Direct p50 | Direct p99 | Sidecar p50 | Sidecar p99 | p50 ratio | p99 ratio"},
		{name: "Sync", measure: relayedSync, title: "Through the sidecar: Sync", columns: "Call | Direct p50 | Direct p99 | Sidecar p50 | Sidecar p99"},
		{name: "Idle", measure: idleFleet, title: "Idle subscribers",
			columns: "Subscribers | Barriers a second | Queries a second | Sidecar CPU"},
		{name: "Sizing", measure: busyFleet, title: "The sidecar's process under steady writes",
			columns: "Subscribers | Changes a second | Messages delivered a second | JSON a change | Received a change | CPU | CPU a delivered message | Memory"},
	})
}

// relayedCatchUp has a cache follow one backlog directly, and through a sidecar that was stopped while it grew.
func relayedCatchUp(b *testing.B, d database) (lines []string) {
	for _, rowsPerCommit := range []int{1, 100} {
		var readers [rounds]reader
		var resumes [rounds]func() float64
		for round := range rounds {
			readers[round], resumes[round] = freshet(d)(b), stoppedSidecar(b, d)
		}
		d.updateAll(b, rowsPerCommit)
		var direct, relayed []float64
		takeTurns(
			func(round int) { direct = append(direct, rowsPerSecond(b, readers[round])) },
			func(round int) { relayed = append(relayed, resumes[round]()) },
		)
		lines = append(lines, fmt.Sprintf("%d | %.0f | %.0f | %.2f×", rowsPerCommit, median(direct), median(relayed), median(relayed)/median(direct)))
	}
	return lines
}

// stoppedSidecar returns a function that starts it again, and gives the rows a
// second that reach a cache. As for a direct feed, the clock starts when the feed is open.
func stoppedSidecar(b *testing.B, d database) (resume func() float64) {
	s := startSidecar(b, d)
	from := headOfLog(b, s, "")
	first, err := s.openFeed(b.Context(), "")
	must(b, err)
	must(b, first.Close())
	s.stop(b)
	return func() float64 {
		// The closed feed supplies the catalog. Were it open, its wait to reconnect would be timed.
		tap := newTap(first, from)
		run := tap.fillAndFollow(b)
		runtime.GC()
		began := s.start(b)
		defer s.stop(b)
		tap.Feed, err = s.openFeed(b.Context(), "")
		must(b, err)
		r := startReading(b, run, rows, func(int) {})
		r.began = began
		return rows / r.wait(b).Seconds()
	}
}

// relayedLatency runs a sidecar only in its own turns, so that it takes nothing from the direct feed's.
func relayedLatency(b *testing.B, d database) []string {
	return compareLatency(
		func() ([]time.Duration, float64) { return timeCommits(b, d, freshet(d)) },
		func() ([]time.Duration, float64) {
			s := startSidecar(b, d)
			defer s.stop(b)
			return timeCommits(b, d, freshet(s))
		},
	)
}

func relayedSync(b *testing.B, d database) []string {
	var idle, written [2]spread
	turn := func(i int, d database) {
		client := liveClient(b, d)
		defer client.Close()
		sync := func() error { return syncWithin(b, client) }
		idle[i].add(timeCalls(b, func() { time.Sleep(commitEvery) }, sync))
		written[i].add(timeCalls(b, func() { servers.Exec(b, d.server().DB(), updateOne(0)) }, sync))
	}
	takeTurns(func(int) { turn(0, d) }, func(int) {
		s := startSidecar(b, d)
		defer s.stop(b)
		turn(1, s)
	})
	return []string{
		fmt.Sprintf("`Sync`, idle database | %s | %s", idle[0], idle[1]),
		fmt.Sprintf("`Sync` right after a commit | %s | %s", written[0], written[1]),
	}
}
