package feedbench

import (
	"fmt"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/cache"
)

const (
	fleetWindow = 5 * time.Second
	// fleetCommitEvery leaves two cores room for a hundred subscribers beside the servers.
	fleetCommitEvery = 5 * time.Millisecond
)

// withFleet measures a new sidecar with so many clients, all with default options.
func withFleet(b *testing.B, d database, subscribers int, work func(clients []*cache.Client)) usage {
	s := startSidecar(b, d)
	defer s.stop(b)
	clients := make([]*cache.Client, subscribers)
	for i := range clients {
		clients[i] = liveClient(b, s)
		defer clients[i].Close()
	}
	used := s.during(b, func() { work(clients) })
	for _, client := range clients {
		if stats := client.Stats(); !stats.Live || len(stats.Widenings) > 0 {
			b.Fatalf("a subscriber is %v behind, with the widenings %v", stats.Staleness, stats.Widenings)
		}
	}
	return used
}

// idleFleet counts on the server what the sidecar asks while its subscribers only keep their hits alive.
func idleFleet(b *testing.B, d database) (lines []string) {
	for _, subscribers := range []int{1, 10, 100} {
		var queries int64
		used := withFleet(b, d, subscribers, func([]*cache.Client) {
			before := d.queries(b)
			time.Sleep(fleetWindow)
			queries = d.queries(b) - before
		})
		lines = append(lines, fmt.Sprintf("%d | %.1f | %.1f | %.1f%%",
			subscribers, used.barriers/used.seconds, float64(queries)/used.seconds, 100*used.cpuSeconds/used.seconds))
	}
	return lines
}

// busyFleet also gives the difference that one more subscriber makes. CPU is in shares of one core.
func busyFleet(b *testing.B, d database) (lines []string) {
	const many, mebibyte = 100, 1 << 20
	measure := func(subscribers int) (used usage, delivered float64) {
		used = withFleet(b, d, subscribers, func(clients []*cache.Client) {
			_, err := commitSteadily(b.Context(), d.server().DB(), int(fleetWindow/fleetCommitEvery), fleetCommitEvery)
			must(b, err)
			must(b, syncWithin(b, clients[0]))
		})
		delivered = used.messages * float64(subscribers)
		lines = append(lines, fmt.Sprintf("%d | %.0f | %.0f | %.0f B | %.0f B | %.1f%% | %.1f µs | %.1f MiB",
			subscribers, used.changes/used.seconds, delivered/used.seconds,
			used.messageBytes/used.changes, used.receivedBytes/used.changes/float64(subscribers),
			100*used.cpuSeconds/used.seconds, 1e6*used.cpuSeconds/delivered, used.residentBytes/mebibyte))
		return used, delivered
	}
	one, toOne := measure(1)
	all, toAll := measure(many)
	cpu := all.cpuSeconds - one.cpuSeconds
	return append(lines, fmt.Sprintf("each further one | | | | | %.2f%% | %.1f µs | %.2f MiB",
		100*cpu/all.seconds/(many-1), 1e6*cpu/(toAll-toOne), (all.residentBytes-one.residentBytes)/mebibyte/(many-1)))
}
