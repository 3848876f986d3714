package sqlite

import (
	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/follow"
)

// A decoder turns the records of the watched tables into changes.
type decoder struct {
	tables  map[string]*table // by stream
	changes *follow.Buffer
	// conflict is held back until the next record: an upsert, a second unique key or
	// a recursive trigger reports the same row again.
	conflict record
}

func newDecoder(s *schema, changes *follow.Buffer) *decoder {
	d := &decoder{tables: make(map[string]*table, len(s.tables)), changes: changes}
	for _, t := range s.tables {
		d.tables[t.stream()] = t
	}
	return d
}

func (d *decoder) add(r record) {
	if d.tables[r.stream] == nil {
		return
	}
	if r.stream == d.conflict.stream && r.oldRow == d.conflict.oldRow {
		d.conflict = record{}
	}
	d.flush()
	if r.op == opConflict {
		d.conflict = r
	} else {
		d.emit(r)
	}
}

func (d *decoder) flush() {
	if d.conflict.op != "" {
		d.emit(d.conflict)
		d.conflict = record{}
	}
}

func (d *decoder) emit(r record) {
	t := d.tables[r.stream]
	c := binlog.Change{Op: binlog.OpTable, Table: t.fullName()}
	if d.changes.Covers(c.Table) {
		return
	}
	decode := func(encoded string) binlog.Row {
		row := t.decodeRow(encoded)
		if len(row) < len(t.watched) {
			c.Cause = binlog.CauseMissingValue
		}
		return row
	}
	switch r.op {
	case opInsert:
		c.Op, c.New = binlog.OpInsert, decode(r.newRow)
	case opUpdate:
		c.Op, c.Old, c.New = binlog.OpUpdate, decode(r.oldRow), decode(r.newRow)
	case opDelete, opConflict:
		c.Op, c.Old = binlog.OpDelete, decode(r.oldRow)
	case opUnsure:
		c.Cause = binlog.CauseMissingValue
	case opInstall:
		c.Cause = binlog.CauseSchema
	default:
		c.Cause = binlog.CauseUnknownEvent
	}
	d.changes.Add(c)
}
