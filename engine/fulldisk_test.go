//go:build linux || darwin

package engine_test

import (
	"errors"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/freshet-cache/freshet/engine"
)

// limitFiles makes the kernel cut short any write past size, as a full disk does.
// That holds for the whole process, so no test here is parallel.
func limitFiles(t *testing.T, size uint64) (lift func()) {
	t.Helper()
	var usual syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &usual))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: size, Max: usual.Max}))
	lift = func() { must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &usual)) }
	t.Cleanup(lift)
	return lift
}

func TestFullDiskFailsTheWritesThatCouldNotBeLogged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		warnings, w := new(logText), newWorkload(3, 2)
		s := openStore(t, engine.Options{Dir: t.TempDir(), Logger: warnings.logger()})
		must(t, errors.Join(w.steps(s.Keyspace, 100), s.Set("ballast", strings.Repeat("x", 16<<20), 0)))
		before := dumpOf(t, s.Keyspace)

		lift, refused := limitFiles(t, 16<<20), 0
		for range 100 {
			if err := w.step(s.Keyspace); errors.Is(err, syscall.EFBIG) && strings.Contains(err.Error(), "could not be logged") {
				refused++
			} else if err != nil {
				t.Fatal(err)
			}
		}
		flushErr, snapshotErr := s.FlushAll(), s.Snapshot(t.Context())
		if p := s.Persistence(); refused < 50 || flushErr == nil || snapshotErr == nil || p.LogError == nil || p.SnapshotError == nil {
			t.Errorf("%d writes were refused, FlushAll returned %v and Snapshot %v; the store has %+v", refused, flushErr, snapshotErr, p)
		}
		warnings.expect(t, "the log cannot be written")
		before.expect(t, s, "with the disk full")

		lift()
		must(t, errors.Join(errOf(s.Del("ballast")), w.steps(s.Keyspace, 50)))
		if pass(time.Hour); s.Persistence().LogError != nil {
			t.Errorf("the store has %+v", s.Persistence())
		}
		reopen(t, s, "after the restart")
	})
}

func TestKeyEvictedWhileTheDiskIsFullDoesNotMixWithItsSuccessor(t *testing.T) {
	s, m := openMap[int, int](t, engine.Options{Dir: t.TempDir(), MaxEntries: 1, Logger: quiet})
	must(t, errors.Join(errOf(s.SAdd("set", strings.Repeat("x", 16<<20))), m.Set(1, 1, 0)))
	lift := limitFiles(t, 16<<20)
	if _, err := s.SAdd("set", "refused"); err == nil {
		t.Error("the write was logged")
	}
	lift()
	must(t, errOf(s.SAdd("set", "new")))
	dump{"set": "set 0s new"}.expect(t, reopen(t, s, "after the restart"), "at the end")
}
