package sqlcache

import (
	"bytes"
	"database/sql/driver"
	"io"
	"reflect"
	"slices"
	"time"
	"unsafe"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// A result is rows as the driver gave them. It never changes once it is complete.
type result struct {
	names   []string
	columns []column
	values  []driver.Value // row after row
	rows    int
	bytes   int
}

type column struct {
	scanType                 reflect.Type
	typeName                 string
	length, precision, scale int64

	nullable, hasNullable, hasLength, hasPrecision bool
}

func (r *result) Bytes() int64 { return int64(r.bytes) }

// buffer reads rows until they end or cannot be kept. Unless the outcome is
// Complete, rest gives its caller all that rows would have.
func buffer(rows driver.Rows, limit int) (_ *result, _ query.Outcome, rest driver.Rows) {
	s := &stream{Rows: rows}
	r := describe(s)
	s.head = &cursor{result: r}
	row := make([]driver.Value, len(r.names))
	for r.bytes <= limit {
		switch err := rows.Next(row); {
		case err == nil:
			if !r.add(row) {
				return nil, query.Private, s
			}
		case !isEnd(err) || s.HasNextResultSet():
			s.headErr = err
			return nil, query.Private, s
		default:
			if err := rows.Close(); err != nil {
				return nil, query.Private, &cursor{result: r, closeErr: err}
			}
			r.values = slices.Clone(r.values) // without the room to grow, which is not counted
			return r, query.Complete, nil
		}
	}
	return nil, query.TooLarge, s
}

func describe(s *stream) *result {
	r := &result{names: slices.Clone(s.Columns()), bytes: int(unsafe.Sizeof(result{}))}
	r.columns = make([]column, len(r.names))
	for i, name := range r.names {
		c := &r.columns[i]
		c.scanType, c.typeName = s.ColumnTypeScanType(i), s.ColumnTypeDatabaseTypeName(i)
		c.length, c.hasLength = s.ColumnTypeLength(i)
		c.nullable, c.hasNullable = s.ColumnTypeNullable(i)
		c.precision, c.scale, c.hasPrecision = s.ColumnTypePrecisionScale(i)
		r.bytes += int(unsafe.Sizeof(*c)+unsafe.Sizeof(name)) + len(name) + len(c.typeName)
	}
	return r
}

// add reports whether it could copy every value. One that it could not is good until the driver's next row.
func (r *result) add(row []driver.Value) (copied bool) {
	copied = true
	for _, value := range row {
		switch v := value.(type) {
		case nil:
		case bool, int, int8, int16, int32, int64, uint, uint8, uint16, uint32, uint64, float32, float64:
			r.bytes += 8
		case time.Time:
			r.bytes += int(unsafe.Sizeof(v))
		case string:
			r.bytes += int(unsafe.Sizeof(v)) + len(v)
		case []byte:
			v = bytes.Clone(v)
			value = v
			r.bytes += int(unsafe.Sizeof(v)) + cap(v)
		default:
			copied = false
		}
		r.values = append(r.values, value)
	}
	r.rows++
	r.bytes += max(len(row), 1) * int(unsafe.Sizeof(driver.Value(nil)))
	return copied
}

// A cursor is one caller's way through a result. All that it hands out is the caller's to change.
type cursor struct {
	*result
	next     int
	ownNames []string
	closeErr error
}

var _ describedRows = (*cursor)(nil)

func (c *cursor) Columns() []string {
	if c.ownNames == nil {
		c.ownNames = slices.Clone(c.names)
	}
	return c.ownNames
}

func (c *cursor) Next(dest []driver.Value) error {
	if c.next == c.rows {
		return io.EOF
	}
	width := len(c.names)
	for i, value := range c.values[c.next*width:][:width] {
		if b, ok := value.([]byte); ok {
			value = bytes.Clone(b)
		}
		dest[i] = value
	}
	c.next++
	return nil
}

func (c *cursor) Close() error { return c.closeErr }

func (c *cursor) ColumnTypeScanType(i int) reflect.Type { return c.columns[i].scanType }

func (c *cursor) ColumnTypeDatabaseTypeName(i int) string { return c.columns[i].typeName }

func (c *cursor) ColumnTypeLength(i int) (length int64, ok bool) {
	return c.columns[i].length, c.columns[i].hasLength
}

func (c *cursor) ColumnTypeNullable(i int) (nullable, ok bool) {
	return c.columns[i].nullable, c.columns[i].hasNullable
}

func (c *cursor) ColumnTypePrecisionScale(i int) (precision, scale int64, ok bool) {
	return c.columns[i].precision, c.columns[i].scale, c.columns[i].hasPrecision
}
