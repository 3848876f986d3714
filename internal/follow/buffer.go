package follow

import (
	"slices"
	"unsafe"

	"github.com/freshet-cache/freshet/binlog"
)

// MaxBufferBytes bounds the row changes that one Buffer holds: about 35,000
// updates of a table with one watched integer column.
const MaxBufferBytes = 8 << 20

// A Buffer collects changes in bounded memory. When it is full, the rows of the
// table that takes the most room become one table-wide change. The zero value
// is ready for use.
type Buffer struct {
	changes []binlog.Change
	bytes   int
	tables  []tableBytes
	last    int // the table that was looked up last, which is mostly the next too
	all     bool
}

type tableBytes struct {
	name  binlog.TableName
	bytes int // of row changes, or widened
}

const (
	widened = -1
	// maxRoom is the most changes for which an emptied buffer keeps room: about 1 MiB.
	maxRoom = 10_000
)

// Add records c, unless a wider change covers it.
func (b *Buffer) Add(c binlog.Change) {
	if b.all {
		return
	}
	if c.Op == binlog.OpAll {
		*b = Buffer{changes: []binlog.Change{c}, all: true}
		return
	}
	t := b.table(c.Table)
	if t == nil {
		b.tables = append(b.tables, tableBytes{name: c.Table})
		t = &b.tables[len(b.tables)-1]
	}
	switch {
	case t.bytes == widened:
	case c.Op == binlog.OpTable:
		b.widen(t, c.Cause)
	default:
		size := int(unsafe.Sizeof(c)) + rowBytes(c.Old) + rowBytes(c.New)
		b.changes = append(b.changes, c)
		t.bytes += size
		if b.bytes += size; b.bytes > MaxBufferBytes {
			b.widen(b.largest(), binlog.CauseLargeTransaction)
		}
	}
}

func (b *Buffer) table(name binlog.TableName) *tableBytes {
	if b.last >= len(b.tables) || b.tables[b.last].name != name {
		i := slices.IndexFunc(b.tables, func(t tableBytes) bool { return t.name == name })
		if i < 0 {
			return nil
		}
		b.last = i
	}
	return &b.tables[b.last]
}

// Covers reports whether all of table counts as changed already, so that its
// rows need not be decoded.
func (b *Buffer) Covers(table binlog.TableName) bool {
	t := b.table(table)
	return b.all || t != nil && t.bytes == widened
}

// Len returns the number of changes held.
func (b *Buffer) Len() int { return len(b.changes) }

// Bytes returns the memory that the row changes take.
func (b *Buffer) Bytes() int { return b.bytes }

// Take returns the changes and empties the buffer.
func (b *Buffer) Take() (changes []binlog.Change) {
	if cap(b.changes) > maxRoom {
		changes, b.changes = b.changes, nil
	} else {
		// One copy of the right size costs less than growing a new slice each time.
		changes = append(changes, b.changes...)
	}
	b.reset()
	return changes
}

// MoveTo adds the changes to other and empties b.
func (b *Buffer) MoveTo(other *Buffer) {
	for _, c := range b.changes {
		other.Add(c)
	}
	b.reset()
}

func (b *Buffer) reset() {
	if clear(b.changes); cap(b.changes) > maxRoom {
		b.changes = nil
	}
	*b = Buffer{changes: b.changes[:0], tables: b.tables[:0]}
}

func (b *Buffer) widen(t *tableBytes, cause binlog.Cause) {
	if t.bytes > 0 {
		b.changes = slices.DeleteFunc(b.changes, func(held binlog.Change) bool { return held.Table == t.name })
	}
	b.changes = append(b.changes, binlog.Change{Op: binlog.OpTable, Table: t.name, Cause: cause})
	b.bytes -= t.bytes
	t.bytes = widened
}

func (b *Buffer) largest() *tableBytes {
	most := &b.tables[0]
	for i := range b.tables {
		if b.tables[i].bytes > most.bytes {
			most = &b.tables[i]
		}
	}
	return most
}

func rowBytes(row binlog.Row) int {
	size := cap(row) * int(unsafe.Sizeof(binlog.Field{}))
	for _, f := range row {
		size += len(f.Text)
	}
	return size
}
