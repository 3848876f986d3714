// Package canon gives values the one form under which dependencies and changes
// are matched. Whatever the database calls equal has the same form; some
// unequal values do too, which only costs a reload. Where that cannot be
// promised a function reports false, and the caller widens.
package canon

import (
	"strings"

	"github.com/freshet-cache/freshet/binlog"
)

// Text returns the canonical form of a value written as kind describes.
func Text(kind binlog.Kind, text string) (string, bool) {
	switch kind {
	case binlog.KindNumber:
		return number(text)
	case binlog.KindText:
		return uuidOr(text), true
	case binlog.KindPaddedText:
		return uuidOr(strings.TrimRight(text, " ")), true
	case binlog.KindFoldedText, binlog.KindGeneralText, binlog.KindSwedishText:
		folded, ok := fold(kind, text)
		return uuidOr(folded), ok
	case binlog.KindBytes:
		return raw(text), true
	case binlog.KindUUID:
		return uuid(text)
	case binlog.KindDate:
		return date(text)
	case binlog.KindInstant:
		return instant(text)
	case binlog.KindLocalTime:
		return localTime(text)
	case binlog.KindDynamic:
		return dynamic(text), true
	default:
		return "", false
	}
}

// NullForm stands for NULL. A value that happens to equal it is merely dropped with it.
const NullForm = "\x00NULL"

// OfField is Text for a field, which may be NULL.
func OfField(kind binlog.Kind, field binlog.Field) (string, bool) {
	if field.Null {
		return NullForm, true
	}
	return Text(kind, field.Text)
}

// OfArg is Arg.Form for an argument that may be NULL.
func OfArg(kind binlog.Kind, arg Arg) (string, bool) {
	if arg.IsNull() {
		return NullForm, true
	}
	return arg.Form(kind)
}

// raw makes a UUID's text meet its 16 bytes, since a UUID key does not show
// which of the two the loader sends.
func raw(text string) string {
	if id, ok := ParseUUID(text); ok {
		text = string(id[:])
	}
	return strings.TrimRight(text, "\x00")
}

func dynamic(text string) string {
	text = raw(text)
	if n, ok := number(text); ok {
		return n
	}
	return text
}
