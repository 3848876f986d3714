package journal

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// onDisk returns options for a real folder that holds content.
func onDisk(tb testing.TB, content files) Options {
	tb.Helper()
	opts := options
	opts.Dir = tb.TempDir()
	for name, data := range content {
		must(tb, os.WriteFile(filepath.Join(opts.Dir, name), data, 0o600))
	}
	return opts
}

func TestRecordsOfEverySizeSurviveInLogTailAndSnapshot(t *testing.T) {
	var records []string
	for i, size := range []int{0, 1, copyLimit, copyLimit + 1, readBuffer + 9, readBuffer + 1, readBuffer} {
		records = append(records, strings.Repeat(string(rune('a'+i)), size))
	}
	opts := onDisk(t, nil)
	j := start(t, osDisk{}, opts)
	s := begin(t, j, records...)
	add(t, j, records...)
	must(t, s.Commit())
	add(t, j, records...)
	must(t, j.Close())
	got, _, err := read(osDisk{}, opts)
	must(t, err)
	wantStrings(t, got, append(append(records, records...), records...)...)
}

func TestSnapshotAloneIsABackup(t *testing.T) {
	d := newDisk(nil)
	j := start(t, d, options)
	add(t, j, "replaced")
	s := begin(t, j, "saved")
	hadTail := s.HasTail()
	add(t, j, "tail")
	if hadTail || !s.HasTail() {
		t.Fatalf("HasTail was %v, then %v", hadTail, s.HasTail())
	}
	must(t, s.Commit())
	add(t, j, "later")

	restored := newDisk(files{snapshot2: d.files()[snapshot2]})
	for _, missing := range []bool{true, false} {
		records, recovery, err := read(restored, options)
		if err != nil || recovery != (Recovery{LogMissing: missing}) {
			t.Fatalf("got %+v, %v", recovery, err)
		}
		wantStrings(t, records, "saved", "tail")
	}
}

func TestFullDiskFailsOnlyTheAppendThatDidNotFit(t *testing.T) {
	for _, size := range []int{100, copyLimit + 1} {
		d := newDisk(nil)
		j := start(t, d, options)
		end, writes := add(t, j, "before"), 0
		d.before = func(op string) error {
			if writes++; writes == 1 && size > copyLimit {
				return nil // The prefix fits.
			}
			return failing("write")(op)
		}
		_, err := j.Append([]byte(strings.Repeat("x", size)))
		wantError(t, err, errDisk)
		wantError(t, j.Stats().Err, errDisk)
		if j.End() != end {
			t.Fatal("the failed append moved the end")
		}
		must(t, j.Await(end))
		d.before = nil
		add(t, j, "after")
		must(t, j.Stats().Err)
		wantStrings(t, mustRead(t, d.files()), "before", "after")
	}
}

func TestSnapshotsOnAFullDiskLeaveNoFilesBehind(t *testing.T) {
	l, s := newLedger(t)
	for range 3 {
		l.disk.before = failing("write")
		wantError(t, s.Commit(), errDisk)
		wantStrings(t, l.disk.files().names(), log2, snapshot2)
		s = l.begin()
	}
	l.await()
	l.checkCrashes("the end")
}

func TestRecordThatCouldNotBeReadBackIsRefused(t *testing.T) {
	j, record := start(t, newDisk(nil), options), make([]byte, MaxRecord+1) // never touched
	s := begin(t, j)
	_, appendErr := j.Append(record)
	for _, err := range []error{appendErr, s.Write(record), s.Commit()} {
		if err == nil || !strings.Contains(err.Error(), "over the limit") {
			t.Errorf("got %v", err)
		}
	}
}

func TestStatsCountAllLogsSinceTheSnapshot(t *testing.T) {
	opts := onDisk(t, files{log1: encoded(kindLog, 1, "a"), log2: append(encoded(kindLog, 2, "b"), 1)})
	j := start(t, osDisk{}, opts)
	add(t, j, "c")
	if got := j.Stats(); got != (Stats{LogBytes: 3 * 13}) {
		t.Fatalf("before a snapshot: %+v", got)
	}
	s := begin(t, j, "abc")
	add(t, j, "d")
	must(t, s.Commit())
	add(t, j, "e")
	info, err := os.Stat(filepath.Join(opts.Dir, snapshot3))
	must(t, err)
	if got := j.Stats(); got.LogBytes != 13 || got.SnapshotBytes != info.Size() || got.SnapshotTime.IsZero() {
		t.Fatalf("after a snapshot: %+v", got)
	}
	must(t, j.Close())
	j = start(t, osDisk{}, opts)
	defer j.Close()
	if got := j.Stats(); got != (Stats{LogBytes: 13, SnapshotBytes: info.Size(), SnapshotTime: info.ModTime()}) {
		t.Fatalf("after Open: %+v", got)
	}
}

func TestFilesArePrivate(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no such modes")
	}
	opts := onDisk(t, nil)
	j := start(t, osDisk{}, opts)
	defer j.Close()
	must(t, begin(t, j).Commit())
	begin(t, j, "a")
	for _, name := range []string{log2, snapshot2, snapshot3 + ".tmp"} {
		info, err := os.Stat(filepath.Join(opts.Dir, name))
		must(t, err)
		if info.Mode() != 0o600 {
			t.Errorf("%s has mode %v", name, info.Mode())
		}
	}
}

func TestOpenAndRemoveDeleteOnlyTheirOwnFiles(t *testing.T) {
	others := files{
		"000001.log": nil, "keys-1.log": nil, "keys-000001.log.bak": nil, "keys-old-000001.log": nil,
		"lock": nil, "rows-000001.log": nil, "rows-000002.snapshot.tmp": nil,
	}
	opts := onDisk(t, others)
	for name, data := range (files{log1: nil, snapshot2: encoded(kindSnapshot, 2), snapshot3 + ".tmp": nil}) {
		must(t, os.WriteFile(filepath.Join(opts.Dir, name), data, 0o600))
	}
	wantFiles := func(own files) {
		t.Helper()
		for name := range others {
			own[name] = nil
		}
		names, err := osDisk{}.List(opts.Dir)
		must(t, err)
		wantStrings(t, names, own.names()...)
	}
	j, _, err := Open(opts, discard)
	must(t, err)
	must(t, j.Close())
	wantFiles(files{log2: nil, snapshot2: nil})
	must(t, Remove(opts.Dir, opts.Name))
	wantFiles(files{})
}

func TestMissingFolderIsAnError(t *testing.T) {
	opts := options
	opts.Dir = filepath.Join(t.TempDir(), "missing")
	_, _, err := Open(opts, discard)
	wantError(t, err, os.ErrNotExist, opts.Dir)
	wantError(t, Remove(opts.Dir, opts.Name), os.ErrNotExist, opts.Dir)
}

func BenchmarkAppend(b *testing.B) {
	j, record := start(b, osDisk{}, onDisk(b, nil)), make([]byte, 40)
	defer j.Close()
	for b.Loop() {
		if _, err := j.Append(record); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkOpenMillionRecords(b *testing.B) {
	opts := onDisk(b, nil)
	j, record := start(b, osDisk{}, opts), make([]byte, 40)
	s := begin(b, j)
	for range 1_000_000 {
		_ = s.Write(record) // Commit repeats the error.
	}
	must(b, s.Commit())
	must(b, j.Close())
	b.ReportAllocs()
	for b.Loop() {
		must(b, start(b, osDisk{}, opts).Close())
	}
}
