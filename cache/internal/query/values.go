package query

import (
	"database/sql/driver"
	"math"
	"reflect"
	"strconv"
	"strings"

	"github.com/freshet-cache/freshet/cache/internal/query/pin"
)

// valuesOf returns the values of a pin in one call, if they are known for sure.
func valuesOf(p pin.Pin, args []any) (values []any, ok bool) {
	for _, v := range p.Values {
		switch {
		case v.Param == 0:
			values, ok = append(values, v.Constant), true
		case v.Param > len(args):
			ok = false
		case v.Each:
			values, ok = appendElements(values, reflect.ValueOf(args[v.Param-1]))
		default:
			values, ok = append(values, args[v.Param-1]), arrivesAsItIs(args[v.Param-1])
		}
		if !ok || v.Rounds && !fitsScale(values[len(values)-1], v.Scale) {
			return nil, false
		}
	}
	return values, true
}

// fitsScale reports whether value surely has no more decimal places than scale.
func fitsScale(value any, scale int) bool {
	var text string
	switch sent, _ := driver.DefaultParameterConverter.ConvertValue(value); sent := sent.(type) {
	case string:
		text = sent
	case []byte:
		text = string(sent)
	case float64:
		text = strconv.FormatFloat(sent, 'f', -1, 64)
	}
	_, fraction, _ := strings.Cut(text, ".")
	return len(strings.TrimRight(fraction, "0")) <= scale && !strings.ContainsAny(text, "eE")
}

func appendElements(values []any, array reflect.Value) ([]any, bool) {
	if array.Kind() != reflect.Slice || array.Type().NumMethod() > 0 || array.Len() > maxRows || array.Type().Elem().Kind() == reflect.Uint8 {
		return nil, false
	}
	for i := range array.Len() {
		element := array.Index(i).Interface()
		if !arrivesAsItIs(element) {
			return nil, false
		}
		values = append(values, element)
	}
	return values, true
}

// arrivesAsItIs reports whether the server compares with the value that cache.Rows
// reads in arg. pgx cuts the fraction off a float for an integer, and PostgreSQL
// takes a backslash in a string for bytes as an escape.
func arrivesAsItIs(arg any) bool {
	if !isSentAsItIs(reflect.TypeOf(arg)) {
		return false
	}
	// What this cannot convert is neither a float nor a string.
	switch sent, _ := driver.DefaultParameterConverter.ConvertValue(arg); sent := sent.(type) {
	case float64:
		return sent == math.Trunc(sent)
	case string:
		return !strings.Contains(sent, `\`)
	default:
		return true
	}
}

// isSentAsItIs reports whether a driver reads an argument as cache.Rows does.
// pgx also asks for String, and for methods such as TextValue.
func isSentAsItIs(t reflect.Type) bool {
	if t == nil || t == timeType || t.Implements(valuerType) {
		return true
	}
	if t.Kind() == reflect.Pointer && t.Elem() == timeType {
		return true
	}
	return t.NumMethod() == 0 && (t.Kind() != reflect.Pointer || isSentAsItIs(t.Elem()))
}
