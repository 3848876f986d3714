package engine_test

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/freshet-cache/freshet/engine"
)

// breakLog swaps the open log for a device that takes writes and refuses syncs.
func breakLog(t *testing.T, s *engine.Store) {
	t.Helper()
	log, null := got(os.Stat(onlyFile(t, s.Options().Dir, "*.log")))(t), got(os.OpenFile(os.DevNull, os.O_RDWR, 0))(t)
	defer null.Close()
	for _, link := range got(filepath.Glob("/proc/self/fd/*"))(t) {
		if info, err := os.Stat(link); err == nil && os.SameFile(info, log) {
			must(t, syscall.Dup3(int(null.Fd()), got(strconv.Atoi(filepath.Base(link)))(t), syscall.O_CLOEXEC))
			return
		}
	}
	t.Fatal("the log is not open")
}

func TestFailedSyncIsReportedAndRepairedByASnapshot(t *testing.T) {
	for _, fsync := range []engine.Fsync{engine.FsyncAlways, engine.FsyncEverySec} {
		synctest.Test(t, func(t *testing.T) {
			warnings := new(logText)
			s := openStore(t, engine.Options{Dir: t.TempDir(), Fsync: fsync, Logger: warnings.logger()})
			must(t, errOf(s.RPush("jobs", "a", "b")))
			breakLog(t, s)
			if job, _, err := s.LPop("jobs"); job != "a" || errors.Is(err, engine.ErrNotSynced) != (fsync == engine.FsyncAlways) {
				t.Errorf("LPop returned %q, %v", job, err)
			}
			pass(time.Second)
			warnings.expect(t, "the log cannot be written")
			must(t, errors.Join(s.Persistence().LogError, errOf(s.RPush("jobs", "c"))))
			dump{"jobs": "list 0s b|c"}.expect(t, reopen(t, s, "after the restart"), "at the end")
		})
	}
}
