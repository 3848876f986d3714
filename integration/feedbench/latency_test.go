package feedbench

import (
	"context"
	"database/sql"
	"fmt"
	"runtime/debug"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

const (
	commitEvery    = time.Millisecond
	commitsPerTurn = 2_000
	writers        = 4
)

// latency times commits until each peer has seen them and knows that they are visible.
func latency(b *testing.B, d database) []string {
	return compareLatency(
		func() ([]time.Duration, float64) { return timeCommits(b, d, d.bare(true)) },
		func() ([]time.Duration, float64) { return timeCommits(b, d, freshet(d)) },
	)
}

// A timing is one turn of timeCommits.
type timing func() (delays []time.Duration, perSecond float64)

func compareLatency(timeBase, timeOurs timing) []string {
	var base, ours spread
	var rates []float64
	turn := func(take timing, into *spread) func(int) {
		return func(int) {
			delays, rate := take()
			into.add(delays)
			rates = append(rates, rate)
		}
	}
	takeTurns(turn(timeBase, &base), turn(timeOurs, &ours))
	return []string{fmt.Sprintf("%.0f | %s | %s | %.2f× | %.2f×", median(rates), base, ours,
		median(ours.p50)/median(base.p50), median(ours.p99)/median(base.p99))}
}

func timeCommits(b *testing.B, d database, p peer) (delays []time.Duration, perSecond float64) {
	// One more row than is timed shows that the peer is connected.
	seenAt := make([]time.Time, commitsPerTurn+1)
	r := startReading(b, p(b)(b), len(seenAt), func(id int) { seenAt[id] = time.Now() })
	servers.Exec(b, d.server().DB(), updateOne(commitsPerTurn))
	r.awaitFirst(b)
	debug.FreeOSMemory() // or the runtime returns the set-up's garbage during the turn

	sentAt, err := commitSteadily(b.Context(), d.server().DB(), commitsPerTurn, commitEvery)
	must(b, err)
	r.wait(b)
	for id, sent := range sentAt {
		delays = append(delays, seenAt[id].Sub(sent))
	}
	return delays, (commitsPerTurn - 1) / sentAt[commitsPerTurn-1].Sub(sentAt[0]).Seconds()
}

// commitSteadily updates the ids below n on a fixed schedule, and returns when
// each COMMIT was sent. Its answer would not do: a peer may see the commit first.
func commitSteadily(ctx context.Context, db *sql.DB, n int, every time.Duration) ([]time.Time, error) {
	db.SetMaxIdleConns(writers + 1)
	sentAt, began := make([]time.Time, n), time.Now()
	var group errgroup.Group
	for writer := range writers {
		group.Go(func() error {
			for id := writer; id < n; id += writers {
				time.Sleep(time.Until(began.Add(time.Duration(id) * every)))
				tx, err := db.BeginTx(ctx, nil)
				if err != nil {
					return err
				}
				if _, err := tx.Exec(updateOne(id)); err != nil {
					_ = tx.Rollback()
					return err
				}
				sentAt[id] = time.Now()
				if err := tx.Commit(); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return sentAt, group.Wait()
}
