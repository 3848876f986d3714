package wire

import (
	"encoding/hex"
	"slices"
	"unicode/utf8"

	"github.com/go-faster/jx"

	"github.com/freshet-cache/freshet/binlog"
)

var opNames = []string{
	binlog.OpAll: "all", binlog.OpTable: "table", binlog.OpInsert: "insert", binlog.OpUpdate: "update", binlog.OpDelete: "delete",
}

// OpName returns the name of op in messages.
func OpName(op binlog.Op) string {
	if int(op) >= len(opNames) {
		op = binlog.OpAll
	}
	return opNames[op]
}

// AppendChange appends one change, in full.
func AppendChange(dst []byte, c binlog.Change) []byte {
	w := jx.Writer{Buf: dst}
	writeChange(&w, c, false, binlog.TableName{})
	return w.Buf
}

// DecodeChange undoes AppendChange.
func (d *Decoder) DecodeChange(data []byte) (binlog.Change, error) {
	d.json.ResetBytes(data)
	c, err := d.readChange(&d.json, binlog.TableName{})
	if err != nil {
		return binlog.Change{}, ErrUnreadable
	}
	return c, nil
}

// writeChange can leave out the table of the change before, and a second copy of
// a row. Those would be most of a message.
func writeChange(w *jx.Writer, c binlog.Change, brief bool, before binlog.TableName) {
	w.RawStr(`{"op":`)
	w.Str(OpName(c.Op))
	if c.Table != before {
		writeIfSet(w, `,"schema":`, c.Table.Schema)
		writeIfSet(w, `,"table":`, c.Table.Name)
	}
	switch {
	case c.Op == binlog.OpUpdate && brief && slices.Equal(c.Old, c.New):
		writeRow(w, `,"row":{`, c.New)
	case c.Op == binlog.OpUpdate:
		writeRow(w, `,"old":{`, c.Old)
		writeRow(w, `,"new":{`, c.New)
	case c.Op == binlog.OpDelete:
		writeRow(w, `,"old":{`, c.Old)
	case c.Op == binlog.OpInsert:
		writeRow(w, `,"new":{`, c.New)
	}
	writeIfSet(w, `,"cause":`, string(c.Cause))
	w.ObjEnd()
}

func writeIfSet(w *jx.Writer, member, value string) {
	if value != "" {
		w.RawStr(member)
		w.Str(value)
	}
}

func writeRow(w *jx.Writer, opening string, row binlog.Row) {
	w.RawStr(opening)
	for i, field := range row {
		if i > 0 {
			w.Comma()
		}
		if w.FieldStart(field.Column); field.Null {
			w.Null()
		} else {
			writeText(w, field.Text)
		}
	}
	w.ObjEnd()
}

// writeText writes what is not UTF-8 in hexadecimal, since JSON cannot hold it.
func writeText(w *jx.Writer, text string) {
	if utf8.ValidString(text) {
		w.Str(text)
	} else {
		writeTagged(w, "hex", hex.EncodeToString([]byte(text)))
	}
}

func writeTagged(w *jx.Writer, tag, text string) {
	w.ObjStart()
	w.FieldStart(tag)
	w.Str(text)
	w.ObjEnd()
}

func (d *Decoder) readChange(in *jx.Decoder, before binlog.TableName) (c binlog.Change, err error) {
	op := -1
	err = in.ObjBytes(func(in *jx.Decoder, member []byte) (err error) {
		var text string
		switch string(member) {
		case "op":
			text, err = d.name(in)
			op = slices.Index(opNames, text)
		case "schema":
			c.Table.Schema, err = d.name(in)
		case "table":
			c.Table.Name, err = d.name(in)
		case "old":
			c.Old, err = d.readRow(in)
		case "new":
			c.New, err = d.readRow(in)
		case "row":
			c.New, err = d.readRow(in)
			c.Old = c.New
		case "cause":
			text, err = d.name(in)
			c.Cause = knownCause(text)
		default:
			err = in.Skip()
		}
		return err
	})
	if c.Op = binlog.Op(op); c.Op != binlog.OpAll && c.Table == (binlog.TableName{}) {
		c.Table = before
	}
	if err == nil && (op < 0 || c.Op != binlog.OpAll && c.Table.Name == "") {
		err = ErrUnreadable
	}
	return c, err
}

var causes = []binlog.Cause{
	"", binlog.CauseStart, binlog.CauseResync, binlog.CauseSchema, binlog.CauseTruncate, binlog.CauseLargeTransaction,
	binlog.CauseStatement, binlog.CauseCascade, binlog.CauseMissingValue, binlog.CauseUnknownXA, binlog.CauseInvalidate,
	CauseOversized,
}

// knownCause keeps a publisher from making up causes, which label metrics and reach logs.
func knownCause(text string) binlog.Cause {
	if slices.Contains(causes, binlog.Cause(text)) {
		return binlog.Cause(text)
	}
	return binlog.CauseUnknownEvent
}

func (d *Decoder) readRow(in *jx.Decoder) (binlog.Row, error) {
	// Rows share allocations, since a long message has thousands of them.
	const chunk, usualRow = 64, 8
	if cap(d.fields) < usualRow {
		d.fields = make([]binlog.Field, 0, chunk)
	}
	row := d.fields
	err := in.ObjBytes(func(in *jx.Decoder, column []byte) (err error) {
		field := binlog.Field{Column: d.intern(column), Null: in.Next() == jx.Null}
		if field.Null {
			err = in.Null()
		} else {
			field.Text, err = readText(in)
		}
		row = append(row, field)
		return err
	})
	if d.fields = row[len(row):]; len(row) == 0 {
		return nil, err
	}
	return slices.Clip(row), err
}

func readText(in *jx.Decoder) (string, error) {
	if in.Next() == jx.String {
		return in.Str()
	}
	tag, text, err := readTagged(in)
	if err != nil || tag != "hex" {
		return "", ErrUnreadable
	}
	return unhex(text)
}

func readTagged(in *jx.Decoder) (tag, text string, err error) {
	err = in.Obj(func(in *jx.Decoder, member string) (err error) {
		tag = member
		text, err = in.Str()
		return err
	})
	return tag, text, err
}

func unhex(text string) (string, error) {
	raw, err := hex.DecodeString(text)
	return string(raw), err
}
