//go:build unix

package dirlock

import (
	"errors"
	"syscall"
	"testing"
)

func TestCloseFreesTheFolderThoughAChildSharesTheFile(t *testing.T) {
	dir := t.TempDir()
	first, err := Acquire(dir)
	if err != nil {
		t.Fatal(err)
	}
	shared, err := syscall.Dup(int(first.(held).file.Fd()))
	if err := errors.Join(err, first.Close()); err != nil {
		t.Fatal(err)
	}
	defer syscall.Close(shared)
	second, err := Acquire(dir)
	if err != nil {
		t.Fatal(err)
	}
	if err := second.Close(); err != nil {
		t.Error(err)
	}
}
