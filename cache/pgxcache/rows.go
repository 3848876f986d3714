package pgxcache

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
)

// maxIdleBuffer is the most that a decoder keeps for its next result.
const maxIdleBuffer = 64 << 10

// rows replay a result. They follow pgx's own in all that a caller can see, down to the words of errors.
type rows struct {
	result *result
	types  *types
	// sequel is nil unless the result is only the beginning of the answer.
	sequel *sequel

	decoder *decoder                  // from its first use until Close
	fields  []pgconn.FieldDescription // the caller's copy, once it has asked
	values  [][]byte
	row     int // how many have been read
	offset  int // of the next one in the block
	err     error
	closed  bool
}

// A sequel is what follows the buffered rows: an error, or the rest on the connection.
type sequel struct {
	err     error
	live    pgx.Rows // stands on the first row that was not buffered
	release func()
}

func (r *rows) live() pgx.Rows {
	if r.sequel == nil {
		return nil
	}
	return r.sequel.live
}

func (r *rows) open() *decoder {
	if r.decoder == nil {
		if live := r.live(); live != nil {
			r.decoder = &decoder{types: live.TypeMap()}
		} else {
			r.decoder = r.types.decoder()
		}
	}
	return r.decoder
}

func (r *rows) Close() {
	if r.closed {
		return
	}
	r.closed, r.values = true, nil
	if s := r.sequel; s != nil {
		if s.live != nil {
			s.live.Close()
			s.err = s.live.Err()
			s.release()
		}
		if r.err == nil {
			r.err = s.err
		}
	} else if d := r.decoder; d != nil && cap(d.buffer) <= maxIdleBuffer {
		d.plans = d.plans[:0]
		r.types.decoders.Put(d)
	}
	r.decoder = nil
}

// fail closes the rows, which keep their first error.
func (r *rows) fail(err error) error {
	if r.err == nil {
		r.err = err
		r.Close()
	}
	return err
}

func (r *rows) Err() error { return r.err }

func (r *rows) CommandTag() pgconn.CommandTag {
	if live := r.live(); live != nil {
		return live.CommandTag()
	}
	if !r.closed {
		return pgconn.CommandTag{}
	}
	return r.result.tag
}

func (r *rows) FieldDescriptions() []pgconn.FieldDescription {
	if r.fields == nil {
		r.fields = slices.Clone(r.result.fields)
	}
	return r.fields
}

func (r *rows) Next() bool {
	switch live := r.live(); {
	case r.closed:
		return false
	case r.row < r.result.rows:
		var rest []byte
		r.values, rest = r.open().readRow(r.result.block[r.offset:], len(r.result.fields))
		r.offset = len(r.result.block) - len(rest)
	case live != nil && (r.row == r.result.rows || live.Next()):
		r.values = live.RawValues()
	default:
		r.Close()
		return false
	}
	r.row++
	return true
}

func (r *rows) checkCount(what string, count int) error {
	if fields := len(r.result.fields); fields != count {
		return r.fail(fmt.Errorf("number of field descriptions must equal number of %s, got %d and %d", what, fields, count))
	}
	return nil
}

func (r *rows) Scan(dest ...any) error {
	if err := r.checkCount("values", len(r.values)); err != nil {
		return err
	}
	if len(dest) == 1 {
		if scanner, ok := dest[0].(pgx.RowScanner); ok {
			if err := scanner.ScanRow(r); err != nil {
				return r.fail(err)
			}
			return nil
		}
	}
	if err := r.checkCount("destinations", len(dest)); err != nil {
		return err
	}
	d := r.open()
	for len(d.plans) < len(dest) {
		d.plans = append(d.plans, scanPlan{})
	}
	for i, target := range dest {
		if target == nil {
			continue
		}
		field, plan := &r.result.fields[i], &d.plans[i]
		if t := reflect.TypeOf(target); plan.target != t {
			*plan = scanPlan{ScanPlan: d.types.PlanScan(field.DataTypeOID, field.Format, target), target: t}
		}
		if err := plan.Scan(r.values[i], target); err != nil {
			return r.fail(pgx.ScanArgError{ColumnIndex: i, FieldName: field.Name, Err: err})
		}
	}
	return nil
}

func (r *rows) Values() ([]any, error) {
	if r.closed {
		return nil, errors.New("rows is closed")
	}
	if err := r.checkCount("values", len(r.values)); err != nil {
		return nil, err
	}
	m, values := r.open().types, make([]any, len(r.values))
	for i, raw := range r.values {
		var err error
		field := &r.result.fields[i]
		switch t, known := m.TypeForOID(field.DataTypeOID); {
		case raw == nil:
		case known:
			values[i], err = t.Codec.DecodeValue(m, field.DataTypeOID, field.Format, raw)
		case field.Format == pgx.TextFormatCode:
			values[i] = string(raw)
		default:
			values[i] = bytes.Clone(raw)
		}
		if err != nil {
			return nil, r.fail(err)
		}
	}
	return values, nil
}

func (r *rows) RawValues() [][]byte { return r.values }

func (r *rows) Conn() *pgx.Conn {
	if live := r.live(); live != nil {
		return live.Conn()
	}
	return nil
}

func (r *rows) TypeMap() *pgtype.Map {
	switch {
	case r.types == nil:
		return nil
	case r.closed:
		return r.types.newMap()
	default:
		return r.open().types
	}
}

// failedRows stand for a query that did not begin.
type failedRows struct {
	rows
}

func failed(err error) (pgx.Rows, error) {
	return &failedRows{rows{result: &result{}, err: err, closed: true}}, err
}

func (r *failedRows) Scan(...any) error      { return r.err }
func (r *failedRows) Values() ([]any, error) { return nil, r.err }

// A row is the first of some rows.
type row struct {
	rows pgx.Rows
}

func (r row) Scan(dest ...any) error {
	defer r.rows.Close() // in case a scanner panics
	if err := r.rows.Err(); err != nil {
		return err
	}
	for _, target := range dest {
		if _, ok := target.(*pgtype.DriverBytes); ok {
			return errors.New("cannot scan into *pgtype.DriverBytes from QueryRow")
		}
	}
	found := r.rows.Next()
	if found {
		_ = r.rows.Scan(dest...) // Err has it.
		r.rows.Close()
	}
	if err := r.rows.Err(); err != nil || found {
		return err
	}
	return pgx.ErrNoRows
}
