package journal

import (
	"bytes"
	"errors"
	"flag"
	"maps"
	"slices"
	"strings"
	"testing"
)

func TestMain(m *testing.M) {
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", "25")); err != nil {
		panic(err)
	}
	m.Run()
}

const (
	log1      = "keys-000001.log"
	log2      = "keys-000002.log"
	log3      = "keys-000003.log"
	snapshot2 = "keys-000002.snapshot"
	snapshot3 = "keys-000003.snapshot"
)

var (
	errDisk = errors.New("injected failure")
	options = Options{Dir: "folder", Name: "keys", Version: 7, Policy: Always}
)

// tester is what testing.T and rapid.T share.
type tester interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must(t tester, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func wantError(t tester, err, want error, phrases ...string) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got %v, want %v", err, want)
	}
	for _, phrase := range phrases {
		if !strings.Contains(err.Error(), phrase) {
			t.Fatalf("%q does not say %q", err, phrase)
		}
	}
}

func wantStrings(t tester, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("got %.40q, want %.40q", got, want)
	}
}

func (f files) names() []string { return slices.Sorted(maps.Keys(f)) }

func discard([]byte) error { return nil }

func collect(records *[]string) func([]byte) error {
	return func(record []byte) error {
		*records = append(*records, string(record))
		return nil
	}
}

func start(t tester, d disk, opts Options) *Journal {
	t.Helper()
	j, _, err := openOn(d, opts, discard)
	must(t, err)
	return j
}

// read opens a journal and closes it again.
func read(d disk, opts Options) (records []string, recovery Recovery, err error) {
	j, recovery, err := openOn(d, opts, collect(&records))
	if err != nil {
		return nil, recovery, err
	}
	return records, recovery, j.Close()
}

func mustRead(t tester, content files) []string {
	t.Helper()
	records, _, err := read(newDisk(content), options)
	must(t, err)
	return records
}

// refused returns the error with which Open leaves content as it is.
func refused(t tester, content files) error {
	t.Helper()
	d := newDisk(content)
	records, _, err := read(d, options)
	if err == nil {
		t.Fatalf("opened, with %q", records)
	}
	if !maps.EqualFunc(d.files(), content, bytes.Equal) || d.handles != 0 {
		t.Fatalf("files were changed or left open after: %v", err)
	}
	return err
}

func add(t tester, j *Journal, records ...string) (mark Mark) {
	t.Helper()
	for _, record := range records {
		var err error
		mark, err = j.Append([]byte(record))
		must(t, err)
	}
	return mark
}

func begin(t tester, j *Journal, records ...string) *Snapshot {
	t.Helper()
	s, err := j.BeginSnapshot()
	must(t, err)
	for _, record := range records {
		must(t, s.Write([]byte(record)))
	}
	return s
}

// encoded returns a whole file.
func encoded(k kind, generation uint64, records ...string) []byte {
	b := header{fileID{k, generation}, formatVersion, options.Version}.encode()
	for _, record := range records {
		b = append(appendPrefix(b, uint32(len(record)), checksum([]byte(record))), record...)
	}
	if k == kindSnapshot {
		b = appendPrefix(b, endMarker, uint32(len(records)))
	}
	return b
}

// failing fails each operation that starts with one of the prefixes.
func failing(prefixes ...string) func(string) error {
	return func(op string) error {
		if slices.ContainsFunc(prefixes, func(p string) bool { return strings.HasPrefix(op, p) }) {
			return errDisk
		}
		return nil
	}
}
