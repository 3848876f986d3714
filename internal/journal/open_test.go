package journal

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var sample = []string{"first", "", "\x00\x00\x00", "the last"}

// within returns how many of sample's frames fit in size bytes, and their end.
func within(size int) (count, end int) {
	for count = len(sample); count >= 0; count-- {
		if end = len(encoded(kindLog, 1, sample[:count]...)); end <= size {
			return count, end
		}
	}
	return 0, 0
}

func flipped(data []byte, at int, mask byte) []byte {
	data = bytes.Clone(data)
	data[at] ^= mask
	return data
}

func TestLogCutAtAnyByteOpensAndTakesAppends(t *testing.T) {
	whole, next := encoded(kindLog, 1, sample...), encoded(kindLog, 2)
	for size := range len(whole) + 1 {
		for _, zeros := range []int{0, 1, 100} {
			for _, nextSize := range []int{-1, 0, 9, headerSize} {
				torn := slices.Concat(whole[:size], make([]byte, zeros))
				same := size // Zeros may stand where zeros were.
				for same < min(len(torn), len(whole)) && whole[same] == 0 {
					same++
				}
				count, end := within(same)
				content, want := files{log1: torn}, Recovery{TornBytes: int64(len(torn) - end)}
				if nextSize >= 0 {
					content[log2] = next[:nextSize]
				}
				if nextSize == 9 {
					want.TornBytes += 9
					want.TornFile = filepath.Join("folder", log2)
				}
				if len(torn) > end {
					want.TornFile = filepath.Join("folder", log1)
				}

				d := newDisk(content)
				var replayed []string
				j, got, err := openOn(d, options, collect(&replayed))
				if err != nil || got != want {
					t.Fatalf("cut at %d, %d zeros, next log %d: got %+v, %v, want %+v", size, zeros, nextSize, got, err, want)
				}
				wantStrings(t, replayed, sample[:count]...)
				must(t, j.Await(add(t, j, "more")))
				for _, crash := range d.crashes() {
					wantStrings(t, mustRead(t, crash), append(sample[:count:count], "more")...)
				}
			}
		}
	}
}

func TestFlippedByteAnywhereInALogIsDamage(t *testing.T) {
	for _, records := range [][]string{sample, sample[:2], nil} {
		whole := encoded(kindLog, 1, records...)
		for at := range whole {
			count, end := within(at)
			for _, mask := range []byte{1, 2, 4, 8, 16, 32, 64, 128, 0xFF} {
				err := refused(t, files{log1: flipped(whole, at, mask), snapshot2 + ".tmp": {1}})
				wantError(t, err, ErrDamaged, log1, fmt.Sprintf("offset %d:", end), fmt.Sprintf("to %d bytes", end))
			}
			// The cure that the error names.
			wantStrings(t, mustRead(t, files{log1: whole[:end]}), sample[:count]...)
		}
	}
}

func TestUnwrittenSectorIsATornTailOnlyInTheLastRecord(t *testing.T) {
	data := encoded(kindLog, 1, "kept", strings.Repeat("x", 3*sectorSize), "later")
	clear(data[sectorSize : 2*sectorSize])
	wantError(t, refused(t, files{log1: data}), ErrDamaged)
	wantStrings(t, mustRead(t, files{log1: data[:len(data)-prefixSize-len("later")]}), "kept")
}

func TestOnlyTheLastLogWithRecordsMayBeTorn(t *testing.T) {
	whole, next := encoded(kindLog, 1, sample...), encoded(kindLog, 2, "later")
	for at := range whole {
		wantError(t, refused(t, files{log1: flipped(whole, at, 0xFF), log2: next}), ErrDamaged, log1)
		if _, end := within(at); end != at {
			wantError(t, refused(t, files{log1: whole[:at], log2: next}), ErrDamaged, log1)
		}
	}
}

func TestAnyFaultInASnapshotIsDamage(t *testing.T) {
	whole := encoded(kindSnapshot, 2, sample...)
	faulty := [][]byte{
		append(bytes.Clone(whole), 0),
		slices.Delete(bytes.Clone(whole), headerSize, headerSize+prefixSize+len(sample[0])),
	}
	for at := range whole {
		faulty = append(faulty, whole[:at], flipped(whole, at, 0xFF))
	}
	for _, data := range faulty {
		err := refused(t, files{snapshot2: data, log1: encoded(kindLog, 1, "stale")})
		wantError(t, err, ErrDamaged, snapshot2, "offset", "backup")
	}
}

func TestMissingMisnamedAndNewerFilesAreRefused(t *testing.T) {
	headed := func(format, version uint16) []byte { return header{fileID{kindLog, 1}, format, version}.encode() }
	for name, c := range map[string]struct {
		content files
		want    error
		phrase  string
	}{
		"gap":                {files{log1: encoded(kindLog, 1), log3: encoded(kindLog, 3)}, ErrDamaged, log2 + " is missing"},
		"gap after snapshot": {files{snapshot2: encoded(kindSnapshot, 2), log3: encoded(kindLog, 3)}, ErrDamaged, log2 + " is missing"},
		"no snapshot":        {files{log2: encoded(kindLog, 2)}, ErrDamaged, snapshot2 + " is missing"},
		"other generation":   {files{log1: encoded(kindLog, 5)}, ErrDamaged, "log of generation 5"},
		"other kind":         {files{log1: encoded(kindSnapshot, 1)}, ErrDamaged, "snapshot of generation 1"},
		"end marker in log":  {files{log1: append(appendPrefix(headed(1, 7), endMarker, 0), 1)}, ErrDamaged, "length"},
		"format zero":        {files{log1: headed(0, 7)}, ErrDamaged, "header"},
		"newer format":       {files{log1: headed(2, 7)}, ErrNewerVersion, "format 2"},
		"newer snapshot":     {files{snapshot2: header{fileID{kindSnapshot, 2}, 2, 7}.encode(), log1: nil, snapshot3 + ".tmp": nil}, ErrNewerVersion, snapshot2},
		"newer after torn":   {files{log1: append(headed(1, 7), 1), log2: header{fileID{kindLog, 2}, 1, 8}.encode()}, ErrNewerVersion, log2},
		"newer records":      {files{log1: headed(1, 8)}, ErrNewerVersion, "version 8"},
	} {
		t.Run(name, func(t *testing.T) { wantError(t, refused(t, c.content), c.want, c.phrase) })
	}
}

func TestErrorFromReplayNamesTheRecordAndChangesNothing(t *testing.T) {
	d := newDisk(files{log1: append(encoded(kindLog, 1, "good", "bad"), 1), snapshot2 + ".tmp": nil})
	d.before = func(op string) error {
		if failing("write", "truncate", "remove")(op) != nil {
			t.Errorf("unexpected: %s", op)
		}
		return nil
	}
	errBad := errors.New("unknown record")
	_, _, err := openOn(d, options, func(record []byte) error {
		if string(record) == "bad" {
			return errBad
		}
		return nil
	})
	wantError(t, err, errBad, log1, "offset 40", "to 40 bytes")
}

func TestFailureAtAnyStepOfOpenLosesNothing(t *testing.T) {
	content := files{
		log1:      encoded(kindLog, 1, "stale"),
		snapshot2: encoded(kindSnapshot, 2, "a"),
		log2:      append(encoded(kindLog, 2, "b"), 1, 2, 3),
		log3:      []byte("FRE"),
	}
	for step, reached := 0, true; reached; step++ {
		d, n := newDisk(content), 0
		reached = false
		d.before = func(string) error {
			if n++; n-1 != step {
				return nil
			}
			reached = true
			return errDisk
		}
		if records, _, err := read(d, options); err != nil {
			wantError(t, err, errDisk)
		} else {
			wantStrings(t, records, "a", "b")
		}
		if d.handles != 0 {
			t.Fatalf("step %d: %d files left open", step, d.handles)
		}
		for _, crash := range d.crashes() {
			wantStrings(t, mustRead(t, crash), "a", "b")
		}
	}
}

func TestOpenMakesWhatAKilledProcessLeftDurable(t *testing.T) {
	d := newDisk(nil)
	j := start(t, d, options)
	add(t, j, "a")
	d.before = func(op string) error {
		if op == "sync folder" && d.files()[snapshot2] != nil {
			return errDisk
		}
		return nil
	}
	wantError(t, begin(t, j, "a").Commit(), errDisk)
	add(t, j, "b")
	d.before = nil
	start(t, d, options)
	for _, crash := range d.crashes() {
		wantStrings(t, mustRead(t, crash), "a", "b")
	}
}

func TestNewerRecordsGoToALogOfTheirOwn(t *testing.T) {
	d, newer := newDisk(files{log1: encoded(kindLog, 1, "old")}), options
	newer.Version++
	j := start(t, d, newer)
	add(t, j, "new")
	must(t, j.Close())
	records, _, err := read(d, newer)
	must(t, err)
	wantStrings(t, records, "old", "new")
	wantStrings(t, d.files().names(), log1, log2)
	wantError(t, refused(t, d.files()), ErrNewerVersion, log2)
}

func TestBadOptionsAreRefused(t *testing.T) {
	for _, opts := range []Options{
		{Name: "keys"},
		{Dir: "folder"},
		{Dir: "folder", Name: "a/b"},
		{Dir: "folder", Name: "/"},
		{Dir: "folder", Name: "keys", Policy: Never + 1},
	} {
		if _, _, err := read(newDisk(nil), opts); err == nil {
			t.Errorf("%+v was accepted", opts)
		}
	}
}

func TestClaimedLengthIsNotAllocatedUnlessTheFileHoldsIt(t *testing.T) {
	data := append(appendPrefix(nil, MaxRecord, 0), "short"...)
	r := newReader(bytes.NewReader(data), 0, int64(len(data)))
	wantError(t, r.each(kindLog, discard), faultShort)
	if r.large != nil {
		t.Fatalf("%d bytes were allocated", len(r.large))
	}
}

func FuzzOpen(f *testing.F) {
	snapshot, log := encoded(kindSnapshot, 2, sample...), encoded(kindLog, 2, sample...)
	f.Add(snapshot, log, encoded(kindLog, 3, "a"))
	f.Add(snapshot, log[:50], []byte("FRE"))
	f.Add(snapshot[:50], log, []byte{})
	f.Add(snapshot, append(log[:60:60], make([]byte, 40)...), make([]byte, headerSize))
	f.Add(snapshot, flipped(log, 38, 1), encoded(kindLog, 3))
	f.Add(snapshot, appendPrefix(encoded(kindLog, 2), MaxRecord, 0), []byte{})
	f.Add(snapshot, log, header{fileID{kindLog, 3}, formatVersion + 1, 0}.encode())
	f.Fuzz(func(t *testing.T, snapshot, log, next []byte) {
		content := files{snapshot2: snapshot, log2: log, log3: next}
		d := newDisk(content)
		records, first, err := read(d, options)
		if err != nil {
			if err := refused(t, content); !errors.Is(err, ErrNewerVersion) {
				wantError(t, err, ErrDamaged)
			}
			return
		}
		// Every byte is in a header, the end marker, a replayed record or the torn tail.
		frames, torn := bytes.Clone(snapshot[headerSize:len(snapshot)-prefixSize]), 0
		for _, name := range []string{log2, log3} {
			was, kept := content[name], d.files()[name]
			if bytes.HasPrefix(was, kept) {
				frames = append(frames, kept[headerSize:]...)
				was = was[len(kept):]
			}
			torn += len(was)
		}
		if !bytes.Equal(frames, encoded(kindLog, 1, records...)[headerSize:]) || first.TornBytes != int64(torn) {
			t.Fatalf("replayed %q with %+v, but kept %q and cut %d bytes", records, first, frames, torn)
		}
		again, recovery, err := read(d, options)
		if err != nil || recovery != (Recovery{}) {
			t.Fatalf("the second Open: %+v, %v", recovery, err)
		}
		wantStrings(t, again, records...)
	})
}
