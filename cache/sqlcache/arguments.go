package sqlcache

import (
	"database/sql"
	"database/sql/driver"
	"fmt"
	"reflect"
	"strings"
	"time"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// arguments are a statement's, as its caller gave them. They are converted only
// when they are sent, since that takes the driver's connection.
type arguments struct {
	given []driver.NamedValue
	// shifted is set once the driver has taken one for an option of its own.
	shifted bool
}

func positional(values []driver.Value) []driver.NamedValue {
	named := make([]driver.NamedValue, len(values))
	for i, value := range values {
		named[i] = driver.NamedValue{Ordinal: i + 1, Value: value}
	}
	return named
}

// appendArguments adds args to a key. It fails unless each is surely the parameter at its place.
func appendArguments(key []byte, args []driver.NamedValue) (_ []byte, ok bool) {
	for _, arg := range args {
		if arg.Name != "" || isOption(arg.Value) {
			return nil, false
		}
		if key, ok = query.AppendArgs(key, arg.Value); !ok {
			return nil, false
		}
	}
	return key, true
}

// parameters returns nil unless each of args is surely the parameter at its place.
func parameters(args []driver.NamedValue) []any {
	values := make([]any, len(args))
	for i, arg := range args {
		if arg.Name != "" || isOption(arg.Value) {
			return nil
		}
		values[i] = arg.Value
	}
	return values
}

// isPlain spares the usual arguments a look by reflection.
func isPlain(arg any) bool {
	switch arg.(type) {
	case nil, bool, int, int32, int64, float64, string, []byte, time.Time:
		return true
	default:
		return false
	}
}

// isOption knows pgx's options, which it takes out of the arguments without a word to database/sql.
func isOption(arg any) bool {
	if isPlain(arg) {
		return false
	}
	switch arg.(type) {
	case sql.Out, *sql.Out:
		return true
	}
	t := reflect.TypeOf(arg)
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	version, ok := strings.CutPrefix(t.PkgPath(), "github.com/jackc/pgx/")
	return ok && !strings.Contains(version, "/")
}

// rewritesText reports whether an argument is a pgx.QueryRewriter, so that the server gets another text.
func rewritesText(args []driver.NamedValue) bool {
	for _, arg := range args {
		if isPlain(arg.Value) {
			continue
		}
		if _, ok := reflect.TypeOf(arg.Value).MethodByName("RewriteQuery"); ok {
			return true
		}
	}
	return false
}

// convert does what database/sql does for a driver, with the same errors. prepared may be nil.
func (a *arguments) convert(raw driver.Conn, prepared driver.Stmt) ([]driver.NamedValue, error) {
	c := converter{inputs: -1}
	if prepared != nil {
		c.inputs = prepared.NumInput()
	}
	if c.checker, _ = prepared.(driver.NamedValueChecker); c.checker == nil {
		c.checker, _ = raw.(driver.NamedValueChecker)
	}
	c.columns, _ = prepared.(columnConverter)

	converted := make([]driver.NamedValue, 0, len(a.given))
	for _, arg := range a.given {
		last := len(converted)
		arg.Ordinal = last + 1
		converted = append(converted, arg)
		switch err := c.convert(&converted[last]); {
		case err == nil:
		case err == driver.ErrRemoveArgument: //nolint:errorlint // as database/sql compares
			converted, a.shifted = converted[:last], true
		case arg.Name != "":
			return nil, fmt.Errorf("sql: converting argument with name %q type: %w", arg.Name, err)
		default:
			return nil, fmt.Errorf("sql: converting argument $%d type: %w", arg.Ordinal, err)
		}
	}
	if c.inputs != -1 && len(converted) != c.inputs {
		return nil, fmt.Errorf("sql: expected %d arguments, got %d", c.inputs, len(converted))
	}
	return converted, nil
}

type columnConverter = driver.ColumnConverter //nolint:staticcheck // drivers still have it

type converter struct {
	checker driver.NamedValueChecker
	columns columnConverter
	inputs  int // -1 if unknown
}

func (c *converter) convert(arg *driver.NamedValue) error {
	err := driver.ErrSkip
	if c.checker != nil {
		err = c.checker.CheckNamedValue(arg)
	}
	if skips(err) && c.columns != nil {
		err = c.convertForColumn(arg)
	}
	if skips(err) {
		arg.Value, err = driver.DefaultParameterConverter.ConvertValue(arg.Value)
	}
	return err
}

func (c *converter) convertForColumn(arg *driver.NamedValue) (err error) {
	if c.inputs >= 0 && arg.Ordinal > c.inputs {
		return nil // The count is the error.
	}
	if valuer, ok := arg.Value.(driver.Valuer); ok {
		if arg.Value, err = valueOf(valuer); err != nil {
			return err
		}
		if !driver.IsValue(arg.Value) {
			return fmt.Errorf("non-subset type %T returned from Value", arg.Value)
		}
	}
	before := arg.Value
	if arg.Value, err = c.columns.ColumnConverter(arg.Ordinal - 1).ConvertValue(before); err == nil && !driver.IsValue(arg.Value) {
		return fmt.Errorf("driver ColumnConverter error converted %T to unsupported type %T", before, arg.Value)
	}
	return err
}

// valueOf takes a nil pointer for NULL where the method would panic on it.
func valueOf(valuer driver.Valuer) (driver.Value, error) {
	if v := reflect.ValueOf(valuer); v.Kind() == reflect.Pointer && v.IsNil() && v.Type().Elem().Implements(reflect.TypeFor[driver.Valuer]()) {
		return nil, nil
	}
	return valuer.Value()
}
