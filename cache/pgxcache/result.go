package pgxcache

import (
	"bytes"
	"encoding/binary"
	"slices"
	"unsafe"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// A result is what the server sent, undecoded. It never changes.
type result struct {
	fields []pgconn.FieldDescription
	tag    pgconn.CommandTag
	rows   int
	// block has each value after its length plus one, as a varint. NULL is a zero.
	block []byte
}

// Bytes makes a result query.Rows.
func (r *result) Bytes() int64 {
	size := int(unsafe.Sizeof(*r)) + cap(r.block) + len(r.tag.String()) + cap(r.fields)*int(unsafe.Sizeof(pgconn.FieldDescription{}))
	for _, f := range r.fields {
		size += len(f.Name)
	}
	return int64(size)
}

// buffer reads rows until they end, which closes them, or stand on a row that would pass limit.
func buffer(rows pgx.Rows, limit int) (r *result, ended bool) {
	r = &result{fields: slices.Clone(rows.FieldDescriptions())}
	for rows.Next() {
		values, size := rows.RawValues(), len(r.block)
		for _, value := range values {
			size += 1 + len(value)
		}
		// A row without columns takes no room, but must not be awaited without end.
		if max(size, r.rows) > limit {
			return r, false
		}
		for _, value := range values {
			if value == nil {
				r.block = append(r.block, 0)
			} else {
				r.block = append(binary.AppendUvarint(r.block, uint64(len(value))+1), value...)
			}
		}
		r.rows++
	}
	r.tag, r.block = rows.CommandTag(), bytes.Clone(r.block)
	return r, true
}

// readRow returns the first row of block, and the rest. The values are copies,
// because scanners are handed them and may write to them.
func (d *decoder) readRow(block []byte, columns int) (values [][]byte, rest []byte) {
	end := 0
	for range columns {
		length, n := binary.Uvarint(block[end:])
		end += n + max(int(length)-1, 0)
	}
	d.buffer, d.values = append(d.buffer[:0], block[:end]...), d.values[:0]
	for row := d.buffer; len(row) > 0; {
		var value []byte
		length, n := binary.Uvarint(row)
		if row = row[n:]; length > 0 {
			value, row = row[:length-1:length-1], row[length-1:]
		}
		d.values = append(d.values, value)
	}
	return d.values, block[end:]
}
