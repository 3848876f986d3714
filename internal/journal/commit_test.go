package journal

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// ledger appends numbered records and snapshots all that it has appended, so
// whatever survives a crash must be a prefix of them.
type ledger struct {
	tester
	disk    *memDisk
	journal *Journal
	records []string
	awaited int
}

// newLedger starts with a snapshot, a log and an open snapshot that has a tail.
func newLedger(t tester) (*ledger, *Snapshot) {
	l := &ledger{tester: t, disk: newDisk(nil)}
	l.journal = start(t, l.disk, options)
	l.append()
	must(t, l.begin().Commit())
	l.append()
	l.await()
	s := l.begin()
	l.append()
	return l, s
}

func (l *ledger) append() {
	record := strconv.Itoa(len(l.records))
	add(l, l.journal, record)
	l.records = append(l.records, record)
}

func (l *ledger) await() {
	must(l, l.journal.Await(l.journal.End()))
	l.awaited = len(l.records)
}

func (l *ledger) begin() *Snapshot { return begin(l, l.journal, l.records...) }

func (l *ledger) checkCrashes(when string) {
	l.Helper()
	for _, crash := range l.disk.crashes() {
		got, recovery, err := read(newDisk(crash), options)
		if err != nil || recovery.LogMissing || len(got) < l.awaited || len(got) > len(l.records) || !slices.Equal(got, l.records[:len(got)]) {
			l.Fatalf("a crash at %q left %q with %q, %+v, %v; %d were awaited", when, crash.names(), got, recovery, err, l.awaited)
		}
	}
}

func TestCrashAtAnyStepOfCommitLosesNothingAwaited(t *testing.T) {
	for _, awaits := range []bool{false, true} {
		l, s := newLedger(t)
		nested := false
		l.disk.before = func(op string) error {
			if nested {
				return nil
			}
			nested = true
			defer func() { nested = false }()
			l.checkCrashes(op)
			if !l.journal.mu.TryLock() {
				return nil
			}
			l.journal.mu.Unlock()
			l.append()
			if awaits && op != "sync "+log2 {
				l.await()
			}
			l.checkCrashes(op)
			return nil
		}
		must(t, s.Commit())
		l.disk.before = nil
		l.await()
		l.checkCrashes("the end")
		wantStrings(t, l.disk.files().names(), log3, snapshot3)
	}
}

// The next process sees what the killed one had not synced, and builds on it.
func TestPowerCutAfterAKillAtAnyStepOfCommitLosesNothingReplayed(t *testing.T) {
	for step, killed := 0, true; killed; step++ {
		l, s := newLedger(t)
		n := 0
		l.disk.before = func(string) error {
			if n++; n > step {
				return errDisk
			}
			return nil
		}
		_ = s.Commit() // A dead process gets no result.
		killed = n > step
		_ = l.journal.Close() // It frees the handles, and can sync nothing.
		l.disk.before = nil

		var replayed []string
		j, _, err := openOn(l.disk, options, collect(&replayed))
		must(t, err)
		wantStrings(t, replayed, l.records...)
		l.journal, l.awaited = j, len(replayed)
		l.checkCrashes("the restart")
		l.append()
		l.await()
		l.checkCrashes("the end")
	}
}

func TestCommitHoldsUpAppendsOnlyToSyncTheLastOfThem(t *testing.T) {
	l, s := newLedger(t)
	var holding []string
	late := false
	l.disk.before = func(op string) error {
		if op == "sync "+log2 && l.journal.syncMu.TryLock() {
			t.Fatal("a waiter could sync the log at the same time")
		}
		if op == "write "+log2 {
			return nil // the append below
		}
		if !l.journal.mu.TryLock() {
			holding = append(holding, op)
			return nil
		}
		l.journal.mu.Unlock()
		if op == "sync "+log2 {
			late = true
			l.append()
		}
		return nil
	}
	must(t, s.Commit())
	wantStrings(t, holding, "sync "+log2)
	if !late {
		t.Fatal("the log was not synced while appends could go on")
	}
}

func TestFailureAtAnyStepOfCommitLeavesAWorkingJournal(t *testing.T) {
	for _, lasting := range []bool{false, true} {
		for step, failed := 0, "nothing yet"; failed != ""; step++ {
			l, s := newLedger(t)
			n := 0
			failed = ""
			l.disk.before = func(op string) error {
				if n++; n-1 == step {
					failed = op
				} else if failed == "" || !lasting {
					return nil
				}
				return errDisk
			}
			err := s.Commit()
			l.disk.before = nil
			if err != nil {
				wantError(t, err, errDisk)
			} else if failing("open", "read", "write", "sync", "rename")(failed) != nil {
				t.Fatalf("Commit ignored a failure of %q", failed)
			}
			if !lasting && l.disk.files()[snapshot3+".tmp"] != nil {
				t.Fatalf("a failure of %q left the temporary file", failed)
			}
			l.checkCrashes(failed)
			if failed != "sync "+log2 {
				l.append()
				l.await()
				l.checkCrashes(failed)
			}

			must(t, l.begin().Commit())
			l.append()
			must(t, l.journal.Close())
			wantStrings(t, mustRead(t, l.disk.files()), l.records...)
			if names := l.disk.files().names(); len(names) != 2 || l.disk.handles != 0 {
				t.Fatalf("after a failure of %q: files %q, %d open", failed, names, l.disk.handles)
			}
		}
	}
}

func TestRandomUseWithFailuresKeepsAPrefixOfTheRecords(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		l, s := newLedger(t)
		for range 15 {
			countdown := rapid.IntRange(0, 20).Draw(t, "failing step")
			lasting := rapid.Bool().Draw(t, "lasting")
			l.disk.before = func(string) error {
				if countdown--; countdown == 0 || countdown < 0 && lasting {
					return errDisk
				}
				return nil
			}
			action := rapid.SampledFrom([]string{"append", "await", "commit", "restart"}).Draw(t, "action")
			switch action {
			case "append":
				record := strconv.Itoa(len(l.records))
				if _, err := l.journal.Append([]byte(record)); err == nil {
					l.records = append(l.records, record)
				}
			case "await":
				if l.journal.Await(l.journal.End()) == nil {
					l.awaited = len(l.records)
				}
			case "commit":
				if s.Commit() == nil {
					l.awaited = len(l.records)
				}
				l.disk.before = nil
				s = l.begin()
			case "restart":
				l.disk = newDisk(rapid.SampledFrom(l.disk.crashes()).Draw(t, "crash"))
				l.records = mustRead(t, l.disk.files())
				l.awaited = len(l.records)
				l.journal = start(t, l.disk, options)
				s = l.begin()
			}
			l.checkCrashes(action)
		}
	})
}

func TestBrokenJournalIsMendedOnlyByASnapshotBegunAfterwards(t *testing.T) {
	for _, ops := range [][]string{{"sync"}, {"write", "truncate"}} {
		l, early := newLedger(t)
		j, safe := l.journal, early.began
		l.disk.before = failing(ops...)
		_, err := j.Append([]byte("in doubt"))
		wantError(t, errors.Join(err, j.Sync()), errDisk)
		wantBroken := func() {
			t.Helper()
			l.disk.before = nil
			_, err := j.Append(nil)
			for _, err := range []error{err, j.Await(j.End()), j.Sync(), j.Stats().Err} {
				wantError(t, err, errDisk, "until a snapshot")
			}
			must(t, j.Await(safe))
		}
		wantBroken()
		wantError(t, early.Commit(), errDisk)
		wantBroken()
		l.disk.before = failing("rename")
		wantError(t, l.begin().Commit(), errDisk)
		wantBroken()

		l.disk.before = failing("read", "sync "+log2, "sync "+log3)
		must(t, l.begin().Commit())
		must(t, j.Stats().Err)
		l.await()
		l.checkCrashes("the mend")
		l.append()
		l.await()
		l.checkCrashes("the end")
	}
}

func TestDamageIsNotCopiedFromTheLogIntoASnapshot(t *testing.T) {
	l, s := newLedger(t)
	data := l.disk.names[log2].data
	data[len(data)-1] ^= 1
	wantError(t, s.Commit(), faultRecord, log2)
}

func TestFailedWriteAbortsTheSnapshot(t *testing.T) {
	l, s := newLedger(t)
	l.disk.before = failing("write")
	wantError(t, s.Write(make([]byte, writeBuffer)), errDisk)
	l.disk.before = nil
	wantError(t, s.Commit(), errDisk)
	wantStrings(t, l.disk.files().names(), log2, snapshot2)
}

func TestOneSnapshotIsOpenAtATime(t *testing.T) {
	l, first := newLedger(t)
	first.Abort()
	wantStrings(t, l.disk.files().names(), log2, snapshot2)
	l.disk.before = failing("")
	second := begin(t, l.journal) // with no I/O
	l.disk.before = nil
	first.Abort()
	wantError(t, first.Commit(), errSnapshotEnded)
	_, err := l.journal.BeginSnapshot()
	wantError(t, err, errSnapshotOpen)
	must(t, second.Commit())
	second.Abort()
	wantError(t, second.Write(nil), errSnapshotEnded)
	wantStrings(t, l.disk.files().names(), log3, snapshot3)
}

func TestBigSnapshotIsSyncedAsItGrows(t *testing.T) {
	d := newDisk(nil)
	begin(t, start(t, d, options), strings.Repeat("x", syncEvery+syncEvery/4))
	if synced := len(d.names[snapshot2+".tmp"].durable); synced != syncEvery {
		t.Fatalf("%d bytes are synced", synced)
	}
}

func TestCrashDuringRemoveNeverLeavesAnEarlierState(t *testing.T) {
	for _, content := range []files{
		{log1: encoded(kindLog, 1, "a"), log2: encoded(kindLog, 2, "b"), log3: encoded(kindLog, 3, "c")},
		{
			log1: encoded(kindLog, 1, "a"), snapshot2: encoded(kindSnapshot, 2, "a"), log2: encoded(kindLog, 2, "b"),
			snapshot3: encoded(kindSnapshot, 3, "a", "b"), log3: encoded(kindLog, 3, "c"), snapshot3 + ".tmp": nil,
		},
	} {
		d := newDisk(content)
		d.before = func(op string) error {
			for _, crash := range d.crashes() {
				if got, _, err := read(newDisk(crash), options); err != nil {
					wantError(t, err, ErrDamaged)
				} else if len(got) != 0 && len(got) != 3 {
					t.Fatalf("a crash at %q left %q", op, got)
				}
			}
			return nil
		}
		must(t, folder{d, options.Dir, options.Name}.removeAll())
		for _, crash := range d.crashes() {
			wantStrings(t, crash.names())
		}
	}
}
