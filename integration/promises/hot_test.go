package promises

import (
	"context"
	"flag"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
)

var hotWrites = flag.Int64("writes", 20_000, "writes to the hot rows of each server; SQLite gets one in 25")

// Each row has a writer that syncs after every write, and a reader that reloads
// it as soon as it is dropped, which is when an old value can get stuck.
func TestNoStaleReadAfterSyncOnHotRows(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, d *database) {
		t.Parallel()
		writes := *hotWrites / hotRows
		if d.server == nil {
			writes /= 25
		}
		s := newService(t, d, patience)
		var reads, stale atomic.Int64
		running, ctx := errgroup.WithContext(t.Context())
		for id := range int64(hotRows) {
			var synced atomic.Int64
			read := func() error {
				want := synced.Load()
				got, err := s.counters.Get(ctx, id)
				if reads.Add(1); err == nil && got < want {
					stale.Add(1)
				}
				return err
			}
			running.Go(func() error {
				return writeAndSync(ctx, d, s, id, writes, func(n int64) error {
					synced.Store(n)
					return read()
				})
			})
			running.Go(func() error {
				for synced.Load() < writes && ctx.Err() == nil {
					if err := read(); err != nil {
						return err
					}
					time.Sleep(500 * time.Microsecond)
				}
				return nil
			})
		}
		must(t, running.Wait())

		t.Logf("%d writes, %d reads, %d loads, %d stale", writes*hotRows, reads.Load(), s.totalLoads(), stale.Load())
		if stale.Load() > 0 {
			t.Errorf("%d reads missed a write that Sync had covered", stale.Load())
		}
		if most := (writes + 1) * hotRows; s.totalLoads() > most {
			t.Errorf("%d loads for %d versions of the rows", s.totalLoads(), most)
		}
	})
}

func writeAndSync(ctx context.Context, d *database, s *service, id, writes int64, synced func(n int64) error) error {
	update, err := d.PrepareContext(ctx, fmt.Sprintf("UPDATE counters SET n = %s WHERE id = %d", d.placeholder(), id))
	if err != nil {
		return err
	}
	defer update.Close()
	for n := int64(1); n <= writes; n++ {
		if _, err := update.ExecContext(ctx, n); err != nil {
			return err
		}
		if err := s.sync(ctx); err != nil {
			return err
		}
		if err := synced(n); err != nil {
			return err
		}
	}
	return nil
}
