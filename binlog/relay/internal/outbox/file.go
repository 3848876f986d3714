package outbox

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"runtime"
	"strconv"

	"github.com/freshet-cache/freshet/internal/fleet"
	"github.com/freshet-cache/freshet/internal/wire"
)

// The file starts with a line of its format and version. Each further line is
// a CRC-32 in eight hexadecimal digits, a space, and a message of invalidations.
// The last line is the trailer, without which a file that was cut between two
// lines would look whole.
const (
	format  = "freshet-outbox "
	version = 1
	trailer = "end\n"
	maxLine = 1 << 20
)

type file struct {
	path    string
	open    *os.File
	end     int64 // where the trailer begins
	damaged bool  // it may lack something, or end in half a line
}

func checksum(message []byte) []byte { return fmt.Appendf(nil, "%08x ", crc32.ChecksumIEEE(message)) }

func appendLines(dst []byte, invalidations []fleet.Invalidation) []byte {
	for len(invalidations) > 0 {
		var message []byte
		message, invalidations = wire.AppendInvalidations(nil, wire.Message{Invalidations: invalidations}, maxLine)
		dst = append(append(append(dst, checksum(message)...), message...), '\n')
	}
	return dst
}

// load takes what it cannot read for an invalidation of everything.
func load(path string) (invalidations []fleet.Invalidation, err error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	everything := []fleet.Invalidation{{}}
	header, lines, _ := bytes.Cut(data, []byte("\n"))
	lines, isWhole := bytes.CutSuffix(lines, []byte(trailer))
	number, isOurs := bytes.CutPrefix(header, []byte(format))
	switch found, _ := strconv.Atoi(string(number)); {
	case isOurs && found > version:
		return nil, fmt.Errorf("%s has version %d, and this program knows %d; upgrade it", path, found, version)
	case !isOurs || found != version || !isWhole:
		return everything, nil
	}
	var decoder wire.Decoder
	for line := range bytes.Lines(lines) {
		sum, data, _ := bytes.Cut(bytes.TrimSuffix(line, []byte("\n")), []byte(" "))
		message, err := decoder.Decode(data)
		if err != nil || string(checksum(data)) != string(sum)+" " {
			return everything, nil
		}
		invalidations = append(invalidations, message.Invalidations...)
	}
	return invalidations, nil
}

// append returns a function that waits for the disk, and needs no lock.
func (f *file) append(invalidations []fleet.Invalidation) (flush func() error, err error) {
	open, lines := f.open, appendLines(nil, invalidations)
	_, err = open.WriteAt(append(lines, trailer...), f.end)
	f.end, f.damaged = f.end+int64(len(lines)), err != nil
	return func() error {
		// What closes the file has flushed it first.
		if err := open.Sync(); !errors.Is(err, os.ErrClosed) {
			return err
		}
		return nil
	}, err
}

// rewrite replaces the file in one step.
func (f *file) rewrite(invalidations []fleet.Invalidation) (err error) {
	f.damaged = true
	next := f.path + ".new"
	content := appendLines(fmt.Appendf(nil, "%s%d\n", format, version), invalidations)
	f.end = int64(len(content))
	_ = f.close() // all that it may have failed to flush is in content
	if err := writeAndFlush(next, append(content, trailer...)); err != nil {
		return err
	}
	if err := os.Rename(next, f.path); err != nil {
		return err
	}
	if err := flushFolder(filepath.Dir(f.path)); err != nil {
		return err
	}
	f.open, err = os.OpenFile(f.path, os.O_WRONLY, 0)
	f.damaged = err != nil
	return err
}

func (f *file) close() error {
	open := f.open
	if f.open = nil; open == nil {
		return nil
	}
	return errors.Join(open.Sync(), open.Close())
}

func writeAndFlush(path string, content []byte) error {
	out, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = out.Write(content)
	return errors.Join(err, out.Sync(), out.Close())
}

func flushFolder(path string) error {
	if runtime.GOOS == "windows" {
		return nil // where a folder cannot be flushed
	}
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}
