package tier

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/shared"
)

// An entry is stored as, with integers in big-endian order:
//
//	4 bytes  CRC-32C of the rest, started from the hash of the entry's name
//	8        the stamp at which the value was current
//	8, 8     when it was loaded and when it expires, in Unix microseconds, or 0
//	1        1 for an absence
//	4        the number of tokens that follow, in decimal digits
//	16 each  the tokens of its dependencies that are in its own partition, in hexadecimal
//	         its dependencies: a count, and for each a source, columns and marks
//	         the value
//
// The scripts read the head, which tells one entry from the next, and the tokens.
const (
	headBytes  = 20
	countStart = 29
	fixedBytes = 33

	// An entry with more dependencies than maxRows depends on their tables.
	maxRows = 256
	// A larger entry is not shared: it would hold up every other on its connection.
	maxEntryBytes = 4 << 20
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(name string, rest []byte) uint32 {
	return crc32.Update(shared.Hash(name), castagnoli, rest)
}

type stored struct {
	shared.Entry
	stamp uint64
	near  []token
}

func (s stored) encode(name string) []byte {
	data := make([]byte, 4, fixedBytes+len(s.Value)+64*len(s.Dependencies)+1)
	for _, number := range []uint64{s.stamp, micros(s.Loaded), micros(s.Expires)} {
		data = binary.BigEndian.AppendUint64(data, number)
	}
	if data = append(data, 0); s.Absent {
		data[len(data)-1] = 1
	}
	data = fmt.Appendf(data, "%04d", len(s.near))
	for _, t := range s.near {
		data = t.appendText(data)
	}
	data = binary.AppendUvarint(data, uint64(len(s.Dependencies)))
	for _, d := range s.Dependencies {
		data = binary.AppendUvarint(data, uint64(len(d.Columns)))
		for _, text := range slices.Concat([]string{d.Source.Table.Schema, d.Source.Table.Name, d.Source.Cache}, d.Columns) {
			data = append(binary.AppendUvarint(data, uint64(len(text))), text...)
		}
		for _, mark := range d.Marks[:min(len(d.Columns), len(d.Marks))] {
			data = binary.BigEndian.AppendUint32(data, mark)
		}
	}
	data = append(data, s.Value...)
	binary.BigEndian.PutUint32(data, checksum(name, data[4:]))
	return data
}

func micros(t time.Time) uint64 {
	if t.IsZero() {
		return 0
	}
	return uint64(t.UnixMicro())
}

func moment(data []byte) time.Time {
	if micros := binary.BigEndian.Uint64(data); micros != 0 {
		return time.UnixMicro(int64(micros))
	}
	return time.Time{}
}

// decodeEntry returns an entry whose Value is a part of data.
func decodeEntry(name string, data []byte, known *shapes) (s stored, ok bool) {
	if len(data) < fixedBytes || binary.BigEndian.Uint32(data) != checksum(name, data[4:]) {
		return s, false
	}
	s.stamp, s.Loaded, s.Expires, s.Absent = binary.BigEndian.Uint64(data[4:]), moment(data[12:]), moment(data[20:]), data[28] == 1
	near, err := strconv.ParseUint(string(data[countStart:fixedBytes]), 10, 16)
	in := input{rest: data[fixedBytes:], failed: err != nil}
	for ; near > 0 && !in.failed; near-- {
		t, err := strconv.ParseUint(string(in.take(tokenDigits)), 16, 64)
		s.near, in.failed = append(s.near, token(t)), err != nil
	}
	for count := in.count(); count > 0 && !in.failed; count-- {
		s.Dependencies = append(s.Dependencies, in.dependency(known))
	}
	s.Value = in.rest
	return s, !in.failed
}

// An input is read to its end or its first fault.
type input struct {
	rest   []byte
	failed bool
}

func (in *input) take(n int) (taken []byte) {
	if in.failed = in.failed || n > len(in.rest); !in.failed {
		taken, in.rest = in.rest[:n], in.rest[n:]
	}
	return taken
}

// count reads the number of things that follow, each of which has a byte at least.
func (in *input) count() int {
	n, size := binary.Uvarint(in.rest)
	if in.failed = in.failed || size <= 0 || n > uint64(len(in.rest)); in.failed {
		return 0
	}
	in.rest = in.rest[size:]
	return int(n)
}

func (in *input) text() string { return string(in.take(in.count())) }

func (in *input) dependency(known *shapes) (d shared.Dependency) {
	d.Shape = known.read(in)
	for i := range min(len(d.Columns), len(d.Marks)) {
		if raw := in.take(4); !in.failed {
			d.Marks[i] = binary.BigEndian.Uint32(raw)
		}
	}
	return d
}

// shapes remembers the first few that a space's entries name, since the same come again and again.
type shapes struct {
	known atomic.Pointer[[]spelledShape]
}

type spelledShape struct {
	spelling []byte
	shape    *shared.Shape
}

func (s *shapes) read(in *input) *shared.Shape {
	const most = 16
	var known []spelledShape
	if held := s.known.Load(); held != nil {
		known = *held
	}
	for _, k := range known {
		if rest, ok := bytes.CutPrefix(in.rest, k.spelling); ok {
			in.rest = rest
			return k.shape
		}
	}
	start := in.rest
	columns := make([]string, in.count())
	source := shared.Source{Table: binlog.TableName{Schema: in.text(), Name: in.text()}, Cache: in.text()}
	for i := range columns {
		columns[i] = in.text()
	}
	shape := shared.NewShape(source, columns)
	if !in.failed && len(known) < most {
		s.known.Store(new(append(slices.Clip(known), spelledShape{bytes.Clone(start[:len(start)-len(in.rest)]), shape})))
	}
	return shape
}

// bounded returns dependencies, or their tables if they are too many.
func bounded(dependencies []shared.Dependency) []shared.Dependency {
	if len(dependencies) <= maxRows {
		return dependencies
	}
	var tables []shared.Dependency
	for _, d := range dependencies {
		if !slices.ContainsFunc(tables, func(t shared.Dependency) bool { return t.Source == d.Source }) {
			tables = append(tables, shared.Dependency{Shape: shared.NewShape(d.Source, nil)})
		}
	}
	return tables
}
