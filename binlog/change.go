package binlog

// A Change says that one row, one table or the whole database has changed.
type Change struct {
	Op Op
	// Table is the zero TableName when Op is OpAll.
	Table TableName
	// Old is the row before an update or delete; New is the row after an insert
	// or update. They may share memory, and must not be modified.
	Old, New Row
	// Cause says why the change is wider than a row, or why Old or New lacks a
	// watched column.
	Cause Cause
}

// Op is the kind of a [Change].
type Op uint8

// The kinds of change. The zero value is the widest, so that it is never wrong.
const (
	OpAll    Op = iota // any row of any table may have changed
	OpTable            // any row of Table may have changed
	OpInsert           // New was inserted
	OpUpdate           // Old became New
	OpDelete           // Old was deleted
)

// A Row holds watched columns of one row, in any order. A watched column that
// it lacks may have had any value.
type Row []Field

// A Field is the value of one column.
type Field struct {
	// Column is the column's name as the catalog spells it.
	Column string
	// Text is the value, written as the column's [Kind] describes.
	Text string
	Null bool
}

// Field returns the named column, if the row holds it.
func (r Row) Field(column string) (Field, bool) {
	for _, f := range r {
		if f.Column == column {
			return f, true
		}
	}
	return Field{}, false
}

// A Cause is the reason why more was dropped than one row. Causes are few and
// fixed, so that they can label a metric.
type Cause string

// The causes that feeds report.
const (
	CauseStart            Cause = "start"             // the feed began at the head of the log
	CauseResync           Cause = "resync"            // the position is gone, or the server is another one
	CauseSchema           Cause = "schema"            // DDL touched the table
	CauseTruncate         Cause = "truncate"          // the table was emptied
	CauseLargeTransaction Cause = "large-transaction" // too many rows to list
	CauseStatement        Cause = "statement"         // the log holds a statement in place of its rows
	CauseCascade          Cause = "cascade"           // a foreign key changed rows that the log leaves out
	CauseMissingValue     Cause = "missing-value"     // the log leaves out a watched column
	CauseUnknownXA        Cause = "unknown-xa"        // an XA transaction committed whose rows the feed has not seen
	CauseUnknownEvent     Cause = "unknown-event"     // the log holds something that the feed cannot read
	CauseInvalidate       Cause = "invalidate"        // a service called Invalidate, and named no more than this
)
