package feedbench

import (
	"context"
	"fmt"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// syncTurn is how long each kind of call is timed in each round.
const syncTurn = 300 * time.Millisecond

// liveClient returns a client with default options. The caller closes it.
func liveClient(b *testing.B, d database) *cache.Client {
	feed, err := d.openFeed(b.Context(), "")
	must(b, err)
	client := openClient(b, feed)
	must(b, syncWithin(b, client))
	return client
}

func syncWithin(b *testing.B, client *cache.Client) error {
	ctx, cancel := context.WithTimeout(b.Context(), patience)
	defer cancel()
	return client.Sync(ctx)
}

// syncLatency times Sync beside the cheapest query.
func syncLatency(b *testing.B, d database) []string {
	client, db := liveClient(b, d), d.server().DB()
	defer client.Close()
	ctx, cancel := context.WithTimeout(b.Context(), patience)
	defer cancel()
	sync := func() error { return client.Sync(ctx) }
	selectOne := func() error { return db.QueryRow("SELECT 1").Scan(new(int)) }
	pause := func() { time.Sleep(commitEvery) }

	var query, idle, written, busy spread
	takeTurns(
		func(int) { query.add(timeCalls(b, pause, selectOne)) },
		func(int) { idle.add(timeCalls(b, pause, sync)) },
		func(int) { written.add(timeCalls(b, func() { servers.Exec(b, db, updateOne(0)) }, sync)) },
		func(int) {
			var writing errgroup.Group
			writing.Go(func() error {
				_, err := commitSteadily(ctx, db, int(syncTurn/commitEvery), commitEvery)
				return err
			})
			busy.add(timeCalls(b, pause, sync))
			must(b, writing.Wait())
		},
	)
	return []string{
		"`SELECT 1`, for scale | " + query.String(),
		"`Sync`, idle database | " + idle.String(),
		"`Sync` right after a commit | " + written.String(),
		"`Sync` at 1,000 commits a second | " + busy.String(),
	}
}

func timeCalls(b *testing.B, before func(), call func() error) (took []time.Duration) {
	for end := time.Now().Add(syncTurn); time.Now().Before(end); {
		before()
		began := time.Now()
		must(b, call())
		took = append(took, time.Since(began))
	}
	return took
}

// idleQueries counts on the server what a client asks while nothing happens.
func idleQueries(b *testing.B, d database) []string {
	const window = 10 * time.Second
	client := liveClient(b, d)
	defer client.Close()
	before := d.queries(b)
	time.Sleep(window)
	return []string{fmt.Sprintf("%.1f", float64(d.queries(b)-before)/window.Seconds())}
}
