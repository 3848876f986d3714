package engine_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/freshet-cache/freshet/engine"
)

func TestSnapshotIsExactThoughKeysChangeBetweenItsTurns(t *testing.T) {
	for seed := range uint64(8) {
		// Half of the stores evict.
		s := openStore(t, engine.Options{Dir: t.TempDir(), MaxEntries: int(seed%2) * 7, Fsync: engine.FsyncNo})
		w := newWorkload(seed, 2)
		for round := range 5 {
			must(t, w.steps(s.Keyspace, 40))
			turns := 0
			must(t, s.SnapshotInTurns(1+w.IntN(2000), func() error {
				if turns++; turns > 25 {
					return nil
				} else if w.IntN(150) == 0 {
					return s.FlushAll()
				}
				return w.steps(s.Keyspace, w.IntN(6))
			}))
			must(t, w.steps(s.Keyspace, w.IntN(2)*10))
			s = reopen(t, s, fmt.Sprintf("with seed %d in round %d", seed, round))
		}
	}
}

func TestKeyEvictedDuringASnapshotDoesNotComeBackInPart(t *testing.T) {
	s, m := openMap[int, int](t, engine.Options{Dir: t.TempDir(), MaxEntries: 1000})
	for i := range 1000 {
		must(t, errOf(s.RPush(strconv.Itoa(i), "first")))
	}
	isFirstTurn := true
	must(t, s.SnapshotInTurns(1, func() error {
		for i := 0; isFirstTurn && i < 1000; i++ {
			must(t, errOf(s.RPush(strconv.Itoa(i), "second")))
		}
		for i := 0; isFirstTurn && got(s.DBSize())(t) > 500; i++ {
			must(t, m.Set(i, i, 0))
			has(m, i)
		}
		isFirstTurn = false
		return nil
	}))
	dumpOf(t, s.Keyspace).expect(t, openStore(t, engine.Options{Dir: crashed(t, s)}), "after a crash")
}

// crashed returns a copy of the files of an idle store, as killing it would leave them.
func crashed(t *testing.T, s *engine.Store) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "copy")
	must(t, os.CopyFS(dir, os.DirFS(s.Options().Dir)))
	return dir
}

func TestSnapshotAloneIsABackup(t *testing.T) {
	s := openStore(t, engine.Options{Dir: t.TempDir()})
	must(t, newWorkload(1, 3).steps(s.Keyspace, 200))
	must(t, s.Set("large", strings.Repeat("0123456789", 30_000), 48*time.Hour))
	must(t, s.Snapshot(t.Context()))
	if p := s.Persistence(); p.LogBytes != 0 || p.Changes != 0 || p.SnapshotBytes < 300_000 || p.LastSnapshot.IsZero() || p.Snapshotting {
		t.Errorf("the store has %+v", p)
	}
	dir, warnings := crashed(t, s), new(logText)
	must(t, os.Remove(onlyFile(t, dir, "*.log")))
	dumpOf(t, s.Keyspace).expect(t, openStore(t, engine.Options{Dir: dir, Logger: warnings.logger()}), "from the backup")
	warnings.expect(t, "has no log")
}

func TestSnapshotRuleNeedsBothItsChangesAndItsTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := openStore(t, engine.Options{Dir: t.TempDir(), SnapshotRules: []engine.SnapshotRule{
			{Changes: 1, After: time.Hour}, {Changes: 10, After: time.Minute},
		}})
		for i, c := range []struct {
			writes  int
			wait    time.Duration
			unsaved int64
		}{{10, 59 * time.Second, 10}, {0, time.Second, 0}, {9, 2 * time.Minute, 9}, {1, 0, 0}, {1, 59 * time.Minute, 1}, {0, time.Minute, 0}} {
			for range c.writes {
				must(t, errOf(s.IncrBy("n", 1)))
			}
			if pass(c.wait); s.Persistence().Changes != c.unsaved {
				t.Fatalf("after step %d the store has %+v", i, s.Persistence())
			}
		}
	})
}

func TestLogIsRewrittenAtItsLimitAndThenWhenItHasDoubled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const limit = 10_000
		s := openStore(t, engine.Options{Dir: t.TempDir(), RewriteBytes: limit, Fsync: engine.FsyncNo})
		rewrites := 0
		for i := range 1000 {
			before := s.Persistence()
			must(t, s.Set(strconv.Itoa(i), hundredBytes, 0))
			synctest.Wait()
			due, logged := max(limit, before.SnapshotBytes), s.Persistence().LogBytes
			if logged >= due || logged == 0 && before.LogBytes < due-150 {
				t.Fatalf("the log went from %d to %d bytes, and is due at %d", before.LogBytes, logged, due)
			} else if logged == 0 {
				rewrites++
			}
		}
		if rewrites != 4 {
			t.Errorf("there were %d rewrites", rewrites)
		}
		onlyFile(t, s.Options().Dir, "*.snapshot")
		onlyFile(t, s.Options().Dir, "*.log")
	})
}

func TestAbandonedSnapshotLosesNothing(t *testing.T) {
	s := openStore(t, engine.Options{Dir: t.TempDir()})
	must(t, newWorkload(2, 3).steps(s.Keyspace, 100))
	turns := 0
	err := s.SnapshotInTurns(1, func() error {
		if turns++; turns == 5 {
			return engine.ErrClosed
		}
		return nil
	})
	if left, _ := filepath.Glob(filepath.Join(s.Options().Dir, "*.snapshot*")); !errors.Is(err, engine.ErrClosed) || len(left) > 0 {
		t.Fatalf("it returned %v, and left %v", err, left)
	}
	reopen(t, s, "after the restart")
}

func TestSnapshotIsMadeThoughItsCallerLeft(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := openStore(t, engine.Options{Dir: t.TempDir()})
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		must(t, s.Atomically(func(tx engine.Keyspace) error {
			if err := s.Snapshot(ctx); !errors.Is(err, context.Canceled) {
				t.Errorf("Snapshot returned %v", err)
			}
			return tx.Set("a", "b", 0)
		}))
		if synctest.Wait(); s.Persistence().SnapshotBytes == 0 {
			t.Errorf("the store has %+v", s.Persistence())
		}
	})
}
