package fleetrig

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"
)

// startWriters writes until the test ends, through every outage. A write that
// failed may still land, but never over a later one.
func (f *Fleet) startWriters(t testing.TB) {
	t.Helper()
	ctx := t.Context()
	var writers sync.WaitGroup
	t.Cleanup(writers.Wait)
	for _, w := range []struct {
		first, rows int64
		pause       time.Duration
	}{{firstHot, hotRows, f.options.WriteEvery}, {firstSlow, slowRows, 2 * f.options.WriteEvery}} {
		var n int64
		writers.Go(func() {
			Repeat(ctx, w.pause, func() {
				id := w.first + n%w.rows
				n++
				f.write(ctx, id, n, fmt.Sprintf("UPDATE counters SET n = %d WHERE id = %d AND n < %[1]d", n, id))
			})
		})
	}
	id := int64(1)
	writers.Go(func() {
		Repeat(ctx, 4*f.options.WriteEvery, func() {
			const insert = "INSERT INTO orders SELECT %d, %d WHERE NOT EXISTS (SELECT 1 FROM orders WHERE id = %[1]d)"
			if f.write(ctx, ordersSeries, id, fmt.Sprintf(insert, id, id%owners)) {
				id++
			}
		})
	})
}

func (f *Fleet) write(ctx context.Context, series, version int64, statement string) (acknowledged bool) {
	if _, err := f.Database.DB.ExecContext(ctx, statement); err != nil {
		return false
	}
	f.history.wrote(series, version)
	return true
}

// Repeat calls do, with a pause after each call, until ctx ends.
func Repeat(ctx context.Context, pause time.Duration, do func()) {
	for ctx.Err() == nil {
		do()
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}
