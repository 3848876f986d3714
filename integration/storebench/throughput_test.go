package storebench

import (
	"context"
	"net"
	"os/exec"
	"regexp"
	"strconv"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

const benchmarkKeys = 100_000

// BenchmarkThroughput runs redis-benchmark against each server.
func BenchmarkThroughput(b *testing.B) {
	t := table{
		title:   "redis-benchmark, in requests a second: 50 connections, 100,000 keys, 16-byte values",
		columns: "Log | Command | Pipeline | Redis | Freshet | Ratio",
	}
	defer t.print()
	b.Run("InMemory", func(b *testing.B) {
		compareThroughput(b, &t, "none", servers.NewRedis(b).Addr(), startFreshet(b, ""))
	})
	b.Run("WithLog", func(b *testing.B) {
		compareThroughput(b, &t, "everysec", servers.NewRedis(b, withLog...).Addr(), startFreshet(b, b.TempDir()))
	})
}

// A run is the settings of one redis-benchmark.
type run struct {
	command            string
	pipeline, requests int
}

func compareThroughput(b *testing.B, t *table, log, redisAddr, freshetAddr string) {
	// This writes 98% of the keys, so that GET finds them.
	warmUp := run{command: "SET", pipeline: 100, requests: 4 * benchmarkKeys}
	warmUp.against(b, redisAddr)
	warmUp.against(b, freshetAddr)
	for _, r := range []run{{"GET", 1, 40_000}, {"SET", 1, 40_000}, {"GET", 16, 300_000}, {"SET", 16, 300_000}} {
		rates := takeTurns(
			func() float64 { return r.against(b, redisAddr) },
			func() float64 { return r.against(b, freshetAddr) },
		)
		theirs, ours := median(rates[0]), median(rates[1])
		t.addf("%s | %s | %d | %s | %s | %.2f×", log, r.command, r.pipeline, commas(int(theirs)), commas(int(ours)), ours/theirs)
	}
}

var reportedRate = regexp.MustCompile(`(?m)^"[GS]ET","([0-9.]+)"`)

// against returns the requests a second. An error from the server ends redis-benchmark.
func (r run) against(b *testing.B, addr string) float64 {
	host, port, err := net.SplitHostPort(addr)
	must(b, err)
	ctx, cancel := context.WithTimeout(b.Context(), patience)
	defer cancel()
	out, err := exec.CommandContext(ctx, "redis-benchmark", "-h", host, "-p", port, "--csv", "-c", "50", "-d", "16",
		"-r", strconv.Itoa(benchmarkKeys), "-t", r.command, "-P", strconv.Itoa(r.pipeline), "-n", strconv.Itoa(r.requests),
	).CombinedOutput()
	match := reportedRate.FindSubmatch(out)
	if err != nil || match == nil {
		b.Fatalf("redis-benchmark: %v\n%s", err, out)
	}
	return parseFloat(b, string(match[1]))
}
