package journal

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
)

// golden returns the files in a folder of testdata. They stand for what users
// have on disk, so a new format gets a new folder and these never change.
func golden(t *testing.T, format string) files {
	dir, content := filepath.Join("testdata", format), files{}
	names, err := osDisk{}.List(dir)
	must(t, err)
	for _, name := range names {
		content[name], err = os.ReadFile(filepath.Join(dir, name))
		must(t, err)
	}
	return content
}

func TestFormatOneIsRead(t *testing.T) {
	records, recovery, err := read(osDisk{}, onDisk(t, golden(t, "format1")))
	if err != nil || recovery != (Recovery{}) {
		t.Fatalf("got %+v, %v", recovery, err)
	}
	wantStrings(t, records, "saved", "tail", "logged", "", "\x00\r\n\xff")
}

func TestFormatOneIsWrittenByteForByte(t *testing.T) {
	d := newDisk(nil)
	j := start(t, d, options)
	s := begin(t, j, "saved")
	add(t, j, "tail")
	must(t, s.Commit())
	add(t, j, "logged", "")
	d.before = failing("rename") // which leaves two logs
	wantError(t, begin(t, j).Commit(), errDisk)
	add(t, j, "\x00\r\n\xff")

	got, want := d.files(), golden(t, "format1")
	wantStrings(t, got.names(), want.names()...)
	for name := range want {
		if !bytes.Equal(got[name], want[name]) {
			t.Errorf("%s is %x, want %x", name, got[name], want[name])
		}
	}
}
