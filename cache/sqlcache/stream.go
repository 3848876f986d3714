package sqlcache

import (
	"database/sql/driver"
	"io"
	"reflect"
)

type describedRows interface {
	driver.RowsColumnTypeDatabaseTypeName
	driver.RowsColumnTypeLength
	driver.RowsColumnTypeNullable
	driver.RowsColumnTypePrecisionScale
	driver.RowsColumnTypeScanType
}

// A stream is the driver's open rows. Where those lack an optional method, it
// answers as database/sql does for them.
type stream struct {
	driver.Rows
	// head has the rows that were read for the cache, and headErr what ended them. Either may be nil.
	head    *cursor
	headErr error
	// afterClose may be nil.
	afterClose func()
}

var (
	_ describedRows            = (*stream)(nil)
	_ driver.RowsNextResultSet = (*stream)(nil)
)

func (s *stream) Next(dest []driver.Value) error {
	if s.head != nil && s.head.Next(dest) == nil {
		return nil
	}
	s.head = nil
	if err := s.headErr; err != nil {
		if !isEnd(err) {
			s.headErr = nil
		}
		return err
	}
	return s.Rows.Next(dest)
}

// dropHead returns the error that the driver would have met in skipping those rows.
func (s *stream) dropHead() error {
	err := s.headErr
	if s.head, s.headErr = nil, nil; isEnd(err) {
		return nil
	}
	return err
}

func (s *stream) Close() error {
	if s.afterClose != nil {
		defer s.afterClose()
	}
	if err := s.Rows.Close(); err != nil {
		return err
	}
	return s.dropHead()
}

func (s *stream) HasNextResultSet() bool {
	sets, ok := s.Rows.(driver.RowsNextResultSet)
	return ok && sets.HasNextResultSet()
}

func (s *stream) NextResultSet() error {
	if err := s.dropHead(); err != nil {
		return err
	}
	if sets, ok := s.Rows.(driver.RowsNextResultSet); ok {
		return sets.NextResultSet()
	}
	return io.EOF
}

func (s *stream) ColumnTypeScanType(i int) reflect.Type {
	if rows, ok := s.Rows.(driver.RowsColumnTypeScanType); ok {
		return rows.ColumnTypeScanType(i)
	}
	return reflect.TypeFor[any]()
}

func (s *stream) ColumnTypeDatabaseTypeName(i int) string {
	if rows, ok := s.Rows.(driver.RowsColumnTypeDatabaseTypeName); ok {
		return rows.ColumnTypeDatabaseTypeName(i)
	}
	return ""
}

func (s *stream) ColumnTypeLength(i int) (length int64, ok bool) {
	if rows, ok := s.Rows.(driver.RowsColumnTypeLength); ok {
		return rows.ColumnTypeLength(i)
	}
	return 0, false
}

func (s *stream) ColumnTypeNullable(i int) (nullable, ok bool) {
	if rows, ok := s.Rows.(driver.RowsColumnTypeNullable); ok {
		return rows.ColumnTypeNullable(i)
	}
	return false, false
}

func (s *stream) ColumnTypePrecisionScale(i int) (precision, scale int64, ok bool) {
	if rows, ok := s.Rows.(driver.RowsColumnTypePrecisionScale); ok {
		return rows.ColumnTypePrecisionScale(i)
	}
	return 0, 0, false
}
