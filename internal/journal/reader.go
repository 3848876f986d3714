package journal

import (
	"bufio"
	"bytes"
	"io"
)

const (
	readBuffer = 256 << 10
	sectorSize = 512 // the least that a disk writes
)

// fault is a reason why the bytes at a reader's offset are no frame.
type fault string

func (f fault) Error() string { return string(f) }

const (
	faultShort  fault = "the file ends too early"
	faultHeader fault = "the header is not valid"
	faultLength fault = "a record's length is not valid"
	faultRecord fault = "a record fails its checksum"
	faultEnd    fault = "the end marker does not match the records"
)

// reader streams the frames in part of a file.
type reader struct {
	in      *bufio.Reader
	left    int64  // bytes not yet taken
	offset  int64  // where the frame being read starts
	records uint32 // read so far
	large   []byte // for a record that is longer than in's buffer
	blank   bool   // what failed its checksum looks unwritten
}

func newReader(f io.ReaderAt, from, to int64) *reader {
	size := to - from
	in := bufio.NewReaderSize(io.NewSectionReader(f, from, size), int(min(size, readBuffer)))
	return &reader{in: in, left: size, offset: from}
}

// take returns the next n bytes, which are valid until the next call.
func (r *reader) take(n int) ([]byte, error) {
	if int64(n) > r.left {
		return nil, faultShort
	}
	r.left -= int64(n)
	if n > r.in.Size() {
		if n > len(r.large) {
			r.large = make([]byte, n)
		}
		_, err := io.ReadFull(r.in, r.large[:n])
		return r.large[:n:n], err
	}
	b, err := r.in.Peek(n)
	if err != nil {
		return nil, err
	}
	_, err = r.in.Discard(n)
	return b[:n:n], err
}

// refusal is an error from the function that was given a record.
type refusal struct{ error }

func (r refusal) Unwrap() error { return r.error }

// each gives use every record up to the end that a file of kind k has.
func (r *reader) each(k kind, use func(record []byte) error) error {
	for r.left > 0 || k == kindSnapshot {
		prefix, err := r.take(prefixSize)
		if err != nil {
			return err
		}
		length, sum, ok := decodePrefix(prefix)
		if ok && length == endMarker && k == kindSnapshot {
			if sum != r.records || r.left > 0 {
				return faultEnd
			}
			return nil
		}
		if !ok || length > MaxRecord {
			r.blank = !ok && looksUnwritten(prefix)
			return faultLength
		}
		record, err := r.take(int(length))
		if err != nil {
			return err
		}
		if checksum(record) != sum {
			r.blank = looksUnwritten(record)
			return faultRecord
		}
		if err := use(record); err != nil {
			return refusal{err}
		}
		r.offset += prefixSize + int64(length)
		r.records++
	}
	return nil
}

// header reads the start of a file.
func (r *reader) header() (header, error) {
	b, err := r.take(headerSize)
	if err != nil {
		return header{}, err
	}
	h, ok := decodeHeader(b)
	if !ok {
		r.blank = looksUnwritten(b)
		return header{}, faultHeader
	}
	r.offset = headerSize
	return h, nil
}

// looksUnwritten reports whether b has the zeros that a power cut leaves where a
// file grew but its data never arrived. Other wrong bytes were once right, and
// may have been acknowledged.
func looksUnwritten(b []byte) bool {
	return bytes.HasSuffix(b, []byte{0}) || bytes.Contains(b, make([]byte, sectorSize))
}

// atTail reports whether a crash explains f, the fault just met. No frame's
// prefix is all zeros, so a fault that a frame follows is never a tail.
func (r *reader) atTail(f fault) (bool, error) {
	if f == faultShort || !r.blank {
		return f == faultShort, nil
	}
	for r.left > 0 {
		b, err := r.take(int(min(r.left, int64(r.in.Size()))))
		if err != nil || bytes.Count(b, []byte{0}) != len(b) {
			return false, err
		}
	}
	return true, nil
}
