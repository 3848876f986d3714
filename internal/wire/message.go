package wire

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/go-faster/jx"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/fleet"
)

// ErrUnreadable is the error for all that is not a message of this version.
var ErrUnreadable = errors.New("the message cannot be read")

// CauseOversized says that a change was widened because no message could hold it.
const CauseOversized binlog.Cause = "oversized"

// A Message is one message of the stream: the sidecar's, with changes, or a
// service's, with invalidations.
type Message struct {
	// Term rises with each new leader, and after each break in a leader's publishing.
	Term uint64
	// Catalog identifies the catalog under which Changes were read.
	Catalog string
	// Position is where the sidecar resumes if this is its last message.
	Position binlog.Position
	Changes  []binlog.Change

	// Origin identifies the process that published Invalidations.
	Origin        string
	Invalidations []fleet.Invalidation
}

// AppendChanges appends a message with as many of m.Changes as fit in limit
// bytes, at least one, and returns the others. If there are others, the message
// has the position before in place of m's.
func AppendChanges(dst []byte, m Message, before binlog.Position, limit int) (data []byte, rest []binlog.Change) {
	w := jx.Writer{Buf: fmt.Appendf(dst, `{"version":%d,"term":%d,"catalog":`, Version, m.Term)}
	w.Str(m.Catalog)
	w.RawStr(`,"changes":[`)
	const tail = len(`],"position":""}`)
	room := len(dst) + limit - tail - 2*max(len(before), len(m.Position))
	write := func(w *jx.Writer, c, before binlog.Change) { writeChange(w, c, true, before.Table) }
	rest = appendFitting(&w, m.Changes, room, write, func(c binlog.Change) binlog.Change {
		return binlog.Change{Op: binlog.OpTable, Table: c.Table, Cause: CauseOversized}
	})
	if len(rest) > 0 {
		m.Position = before
	}
	w.RawStr(`],"position":`)
	w.Str(string(m.Position))
	w.ObjEnd()
	return w.Buf, rest
}

// AppendInvalidations is AppendChanges for a service's message.
func AppendInvalidations(dst []byte, m Message, limit int) (data []byte, rest []fleet.Invalidation) {
	w := jx.Writer{Buf: fmt.Appendf(dst, `{"version":%d,"origin":`, Version)}
	w.Str(m.Origin)
	w.RawStr(`,"invalidations":[`)
	write := func(w *jx.Writer, inv, _ fleet.Invalidation) { writeInvalidation(w, inv) }
	rest = appendFitting(&w, m.Invalidations, len(dst)+limit-len(`]}`), write, func(inv fleet.Invalidation) fleet.Invalidation {
		const longestName = 512
		if len(inv.Table)+len(inv.Cache) > longestName {
			return fleet.Invalidation{}
		}
		return fleet.Invalidation{Table: inv.Table, Cache: inv.Cache}
	})
	w.RawStr(`]}`)
	return w.Buf, rest
}

// appendFitting writes items until w would be longer than end. An item that
// does not fit even alone is replaced by what widen makes of it.
func appendFitting[T any](w *jx.Writer, items []T, end int, write func(w *jx.Writer, item, previous T), widen func(T) T) (rest []T) {
	var previous T
	for i, item := range items {
		before := len(w.Buf)
		if i > 0 {
			w.Comma()
		}
		if write(w, item, previous); len(w.Buf) > end {
			if w.Buf = w.Buf[:before]; i > 0 {
				return items[i:]
			}
			write(w, widen(item), previous)
		}
		previous = item
	}
	return nil
}

// A Decoder reads messages. The zero value is ready for use by one goroutine.
// What it returns does not refer to its input.
type Decoder struct {
	json   jx.Decoder
	names  map[string]string
	recent [16]string     // of names, by length
	fields []binlog.Field // room for the rows of the next changes
}

// Decode reads a message.
func (d *Decoder) Decode(data []byte) (m Message, err error) {
	d.json.ResetBytes(data)
	version, lists := 0, 0
	err = d.json.ObjBytes(func(in *jx.Decoder, member []byte) (err error) {
		switch string(member) {
		case "version":
			version, err = in.Int()
		case "term":
			m.Term, err = in.UInt64()
		case "catalog":
			m.Catalog, err = d.name(in)
		case "origin":
			m.Origin, err = in.Str()
		case "position":
			var position string
			position, err = in.Str()
			m.Position = binlog.Position(position)
		case "changes":
			lists++
			var last binlog.Change
			m.Changes, err = readList(in, bytes.Count(data, []byte(`{"op":`)), func(in *jx.Decoder) (_ binlog.Change, err error) {
				last, err = d.readChange(in, last.Table)
				return last, err
			})
		case "invalidations":
			lists++
			m.Invalidations, err = readList(in, 0, d.readInvalidation)
		default:
			err = in.Skip()
		}
		return err
	})
	switch {
	case version > Version:
		return Message{}, fmt.Errorf("%w: it has version %d, and this program knows %d; upgrade it", ErrUnreadable, version, Version)
	case err != nil || version != Version || lists != 1 || !errors.Is(d.json.Skip(), io.EOF):
		return Message{}, ErrUnreadable
	}
	return m, nil
}

// readList makes room for the likely number of items at once: growing would make most of the garbage.
func readList[T any](in *jx.Decoder, likely int, read func(*jx.Decoder) (T, error)) (list []T, err error) {
	list = slices.Grow(list, likely)
	err = in.Arr(func(in *jx.Decoder) error {
		item, err := read(in)
		list = append(list, item)
		return err
	})
	return list, err
}

// name reads a string that is likely to come again, without allocating it again.
func (d *Decoder) name(in *jx.Decoder) (string, error) {
	text, err := in.StrBytes()
	return d.intern(text), err
}

func (d *Decoder) intern(text []byte) string {
	const most, longest = 4096, 256
	recent := &d.recent[len(text)%len(d.recent)]
	if *recent == string(text) {
		return *recent
	}
	name, ok := d.names[string(text)]
	if ok {
		*recent = name
		return name
	}
	if d.names == nil || len(d.names) >= most {
		d.names = make(map[string]string)
	}
	if name = string(text); len(name) <= longest {
		d.names[name] = name
	}
	return name
}
