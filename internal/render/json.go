package render

import (
	"fmt"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/wire"
)

// jsonVersion changes when a member is removed or gets another meaning.
const jsonVersion = 1

// JSON is the Format for programs.
func JSON(line []byte, change binlog.Change) []byte {
	return appendChangeMembers(fmt.Appendf(line, `{"version":%d,`, jsonVersion), change)
}

// appendChangeMembers also closes the object.
func appendChangeMembers(line []byte, change binlog.Change) []byte {
	line = fmt.Appendf(line, `"op":"%s"`, wire.OpName(change.Op))
	if change.Table != (binlog.TableName{}) {
		line = appendJSONString(append(line, `,"schema":`...), change.Table.Schema)
		line = appendJSONString(append(line, `,"table":`...), change.Table.Name)
	}
	if change.Op == binlog.OpUpdate || change.Op == binlog.OpDelete {
		line = appendJSONRow(append(line, `,"old":`...), change.Old)
	}
	if change.Op == binlog.OpUpdate || change.Op == binlog.OpInsert {
		line = appendJSONRow(append(line, `,"new":`...), change.New)
	}
	if change.Cause != "" {
		line = appendJSONString(append(line, `,"cause":`...), string(change.Cause))
	}
	return append(line, '}')
}

func appendJSONRow(line []byte, row binlog.Row) []byte {
	line = append(line, '{')
	for i, field := range row {
		if i > 0 {
			line = append(line, ',')
		}
		line = append(appendJSONString(line, field.Column), ':')
		switch {
		case field.Null:
			line = append(line, "null"...)
		case utf8.ValidString(field.Text):
			line = appendJSONString(line, field.Text)
		default:
			line = fmt.Appendf(line, `{"hex":"%x"}`, field.Text)
		}
	}
	return append(line, '}')
}

// appendJSONString escapes all that is not printable. Package json would let
// through DEL, the C1 controls and the marks that reverse the direction of text.
func appendJSONString(line []byte, text string) []byte {
	line = append(line, '"')
	for _, r := range text {
		switch {
		case r == '"', r == '\\':
			line = append(line, '\\', byte(r))
		case strconv.IsPrint(r):
			line = utf8.AppendRune(line, r)
		default:
			for _, unit := range utf16.AppendRune(nil, r) {
				line = fmt.Appendf(line, `\u%04x`, unit)
			}
		}
	}
	return append(line, '"')
}
