package canon

import (
	"database/sql/driver"
	"math"
	"reflect"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/freshet-cache/freshet/binlog"
)

// An Arg is a Go value that a query compares with a column.
type Arg struct {
	class Class
	text  string
	time  time.Time
}

// A Class says what sort of Go value an [Arg] was made from.
type Class uint8

// The classes.
const (
	ClassUnknown Class = iota
	ClassNull
	ClassNumber
	ClassString
	ClassBytes
	ClassID    // [16]byte, which a loader may send as a UUID or as bytes
	ClassCoded // the bytes of an identifier type that also has a text form of its own
	ClassTime
)

// ArgOf reads v as a driver would. It calls v's Value method, if there is one.
func ArgOf(v any) Arg {
	rv := reflect.ValueOf(v)
	if !rv.IsValid() || rv.Kind() == reflect.Pointer && rv.IsNil() {
		return Arg{class: ClassNull}
	}
	valuer, ok := v.(driver.Valuer)
	if !ok {
		return plainArg(rv)
	}
	sent, err := valuer.Value()
	switch {
	case err != nil:
		return Arg{}
	case sent == nil:
		return Arg{class: ClassNull}
	}
	arg := plainArg(reflect.ValueOf(sent))
	if arg.class == ClassBytes && rv.Kind() == reflect.Array {
		arg.class = ClassCoded
	}
	return arg
}

func plainArg(v reflect.Value) Arg {
	switch kind := v.Kind(); {
	case v.CanInt():
		return Arg{class: ClassNumber, text: strconv.FormatInt(v.Int(), 10)}
	case v.CanUint():
		return Arg{class: ClassNumber, text: strconv.FormatUint(v.Uint(), 10)}
	case kind == reflect.Float64 && math.Abs(v.Float()) < exactFloats:
		return Arg{class: ClassNumber, text: strconv.FormatFloat(v.Float(), 'g', -1, 64)}
	case kind == reflect.Bool && v.Bool():
		return Arg{class: ClassNumber, text: "1"}
	case kind == reflect.Bool:
		return Arg{class: ClassNumber, text: "0"}
	case kind == reflect.String:
		return Arg{class: ClassString, text: v.String()}
	case kind == reflect.Pointer:
		return ArgOf(v.Elem().Interface())
	case kind == reflect.Slice && v.Type().Elem().Kind() == reflect.Uint8:
		if v.IsNil() {
			return Arg{} // NULL to some drivers, empty to others
		}
		return Arg{class: ClassBytes, text: string(v.Bytes())}
	case kind == reflect.Array && v.CanConvert(reflect.TypeFor[[16]byte]()):
		id, _ := reflect.TypeAssert[[16]byte](v.Convert(reflect.TypeFor[[16]byte]()))
		return Arg{class: ClassID, text: formatUUID(id)}
	}
	if t, ok := reflect.TypeAssert[time.Time](v); ok {
		return Arg{class: ClassTime, time: t}
	}
	return Arg{}
}

// IsNull reports whether a stands for NULL, which has no canonical form.
func (a Arg) IsNull() bool { return a.class == ClassNull }

// Plain returns a form for use where the column's kind is not known. It merges
// only a number with its digits, and the spellings of one UUID.
func (a Arg) Plain() (string, bool) {
	switch a.class {
	case ClassNumber, ClassString, ClassID:
		return uuidOr(a.text), true
	case ClassBytes, ClassCoded:
		if len(a.text) == 16 {
			return formatUUID([16]byte([]byte(a.text))), true
		}
		return uuidOr(a.text), true
	case ClassTime:
		return a.time.UTC().Format(time.RFC3339Nano), true
	default:
		return "", false
	}
}

// Form returns the canonical form of a when it is compared with a column of
// the given kind.
func (a Arg) Form(kind binlog.Kind) (string, bool) {
	switch a.class {
	case ClassString:
		return Text(kind, a.text)
	case ClassNumber:
		// Against text, MySQL finds 42 equal to '042' and to '42nd'.
		if kind == binlog.KindNumber || kind == binlog.KindDynamic {
			return Text(kind, a.text)
		}
	case ClassID:
		if kind != binlog.KindNumber {
			return Text(kind, a.text)
		}
	case ClassBytes, ClassCoded:
		return a.bytesForm(kind)
	case ClassTime:
		return a.timeForm(kind)
	case ClassUnknown, ClassNull:
	}
	return "", false
}

func (a Arg) bytesForm(kind binlog.Kind) (string, bool) {
	switch kind {
	case binlog.KindBytes, binlog.KindDynamic:
		return Text(kind, a.text)
	case binlog.KindUUID:
		if len(a.text) == 16 {
			return formatUUID([16]byte([]byte(a.text))), true
		}
		return uuid(a.text)
	case binlog.KindText, binlog.KindPaddedText, binlog.KindFoldedText, binlog.KindGeneralText, binlog.KindSwedishText:
		if a.class == ClassBytes && utf8.ValidString(a.text) {
			return Text(kind, a.text)
		}
	default:
	}
	return "", false
}

func (a Arg) timeForm(kind binlog.Kind) (string, bool) {
	t := a.time
	switch kind {
	case binlog.KindInstant:
		return strconv.FormatInt(t.Unix(), 10), !mayRoundUp(t)
	case binlog.KindLocalTime:
		_, offset := t.Zone()
		return zoneless(t), t.Year() >= evenZonesSince && offset%zoneStep == 0 && !mayRoundUp(t)
	case binlog.KindDate:
		// At any other hour the day depends on the zone that the driver uses.
		hour, minute, second := t.Clock()
		return t.Format(time.DateOnly), hour == 0 && minute == 0 && second == 0 && t.Nanosecond() == 0
	default:
		return "", false
	}
}
