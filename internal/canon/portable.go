package canon

import (
	"time"

	"github.com/freshet-cache/freshet/binlog"
)

// Spell returns what [Respell] needs to make an equal Arg in another process.
func (a Arg) Spell() (Class, string) {
	if a.class != ClassTime {
		return a.class, a.text
	}
	text := a.time.Format(time.RFC3339Nano)
	if !Respell(ClassTime, text).time.Equal(a.time) {
		return ClassUnknown, "" // a year or a zone that RFC 3339 cannot write
	}
	return ClassTime, text
}

// Respell undoes Spell. What it cannot read is a value of unknown equality.
func Respell(c Class, text string) Arg {
	if c != ClassTime {
		return Arg{class: c, text: text}
	}
	t, err := time.Parse(time.RFC3339Nano, text)
	if err != nil {
		return Arg{}
	}
	return Arg{class: ClassTime, time: t}
}

// Field returns a as a feed would write it for column, if that is known.
func (a Arg) Field(column binlog.Column) (binlog.Field, bool) {
	field := binlog.Field{Column: column.Name, Text: a.text, Null: a.IsNull()}
	form, ok := a.Form(column.Kind)
	switch {
	case column.Kind == binlog.KindUUID, column.Kind == binlog.KindDate:
		field.Text = form
	case a.class == ClassTime && column.Kind == binlog.KindInstant:
		field.Text = a.time.UTC().Format(time.RFC3339Nano)
	case a.class == ClassTime, a.class == ClassID && column.Kind == binlog.KindBytes:
		ok = false // the loader's driver chooses the zone, or between text and bytes
	}
	return field, ok || field.Null
}
