package protocol

import (
	"bytes"
	"fmt"
	"io"

	"github.com/freshet-cache/freshet/engine/resp/internal/budget"
	"github.com/freshet-cache/freshet/engine/resp/internal/number"
)

const (
	errCount    Error = "ERR Protocol error: invalid multibulk length"
	errLength   Error = "ERR Protocol error: invalid bulk length"
	errNotBulk  Error = "ERR Protocol error: expected '$'"
	errBulkEnd  Error = "ERR Protocol error: an argument is longer than announced"
	errLongLine Error = "ERR Protocol error: too big inline request"

	// ArgumentOverhead is what an argument takes in memory beside its bytes: a
	// string header, in a slice that grows by doubling.
	ArgumentOverhead = 32

	longestHeader = len("$-9223372036854775808\r\n")
	noLength      = -1
)

// Limits bound one request.
type Limits struct {
	Bytes     int // of all arguments together
	Arguments int // with the command's name
	// The hints tell the client why each limit is what it is.
	BytesHint, ArgumentsHint string
}

// A Reader turns a stream into requests. Its memory follows the bytes that have
// arrived, never a length that was announced.
type Reader struct {
	buf        []byte
	start, end int // the unread part of buf
	share      budget.Share

	// The request so far.
	args    []string
	missing int    // arguments to come
	size    int    // announced bytes, with the present argument's
	length  int    // of the present argument, or noLength before its header
	partial []byte // the present argument, if it came in pieces
}

// NewReader returns a reader that charges large requests to b.
func NewReader(b *budget.Budget) *Reader {
	return &Reader{buf: make([]byte, BufferSize), share: b.Share(BufferSize), length: noLength}
}

// Close gives back the reader's part of the budget.
func (r *Reader) Close() { r.share.Resize(0) }

// Fill reads from src once. Call it when Next has no request.
func (r *Reader) Fill(src io.Reader) error {
	r.start, r.end = 0, copy(r.buf, r.buf[r.start:r.end])
	n, err := src.Read(r.buf[r.end:])
	if r.end += n; n > 0 {
		return nil // the next read repeats the error
	}
	return err
}

// Next returns the next request, or nil if it has not arrived in full. The
// caller may keep it. After an error the stream cannot be read on.
func (r *Reader) Next(limits *Limits) ([]string, error) {
	for r.missing == 0 {
		r.share.Resize(0)
		if r.start == r.end {
			return nil, nil
		}
		if r.buf[r.start] != '*' {
			args, whole, err := r.inline(limits)
			if !whole || len(args) > 0 {
				return args, err
			}
			continue
		}
		count, whole, err := r.header(errCount)
		if !whole {
			return nil, err
		}
		if count > int64(limits.Arguments) {
			return nil, limits.tooMany()
		}
		r.missing, r.size = int(max(count, 0)), 0
		r.args = make([]string, 0, min(r.missing, 16))
	}
	for ; r.missing > 0; r.missing-- {
		if whole, err := r.argument(limits); !whole {
			return nil, err
		}
	}
	args := r.args
	r.args = nil
	return args, nil
}

// header reads a line that holds a type's mark and a number.
func (r *Reader) header(invalid Error) (n int64, whole bool, err error) {
	window := r.buf[r.start:min(r.end, r.start+longestHeader)]
	end := bytes.IndexByte(window, '\n')
	if end < 0 {
		if len(window) == longestHeader {
			return 0, false, invalid
		}
		return 0, false, nil
	}
	if window[end-1] != '\r' {
		return 0, false, invalid
	}
	n, ok := number.Int(window[1 : end-1])
	if !ok {
		return 0, false, invalid
	}
	r.start += end + 1
	return n, true, nil
}

func (r *Reader) argument(limits *Limits) (whole bool, err error) {
	if r.length == noLength {
		if whole, err := r.announcement(limits); !whole {
			return false, err
		}
	}
	unread, rest := r.buf[r.start:r.end], r.length-len(r.partial)
	if len(unread) < rest+len("\r\n") {
		return false, r.keep(unread[:min(rest, len(unread))])
	}
	if unread[rest] != '\r' || unread[rest+1] != '\n' {
		return false, errBulkEnd
	}
	if !r.share.Resize(r.size + cap(r.partial) + len(r.args)*ArgumentOverhead) {
		return false, ErrBusy
	}
	arg := unread[:rest]
	if r.partial != nil {
		r.partial = append(r.partial, arg...)
		arg = r.partial
	}
	r.args = append(r.args, string(arg))
	r.start += rest + len("\r\n")
	r.length, r.partial = noLength, nil
	return true, nil
}

func (r *Reader) announcement(limits *Limits) (whole bool, err error) {
	if r.start == r.end {
		return false, nil
	}
	if r.buf[r.start] != '$' {
		return false, errNotBulk
	}
	length, whole, err := r.header(errLength)
	switch {
	case !whole:
		return false, err
	case length < 0:
		return false, errLength
	case length > int64(limits.Bytes-r.size):
		return false, limits.tooLarge()
	}
	r.length = int(length)
	r.size += r.length
	return true, nil
}

// keep moves a piece of the present argument out of the read buffer.
func (r *Reader) keep(piece []byte) error {
	if need := len(r.partial) + len(piece); need > cap(r.partial) {
		room := min(2*need, r.length)
		if !r.share.Resize(r.size - r.length + room + len(r.args)*ArgumentOverhead) {
			return ErrBusy
		}
		r.partial = append(make([]byte, 0, room), r.partial...)
	}
	r.partial = append(r.partial, piece...)
	r.start += len(piece)
	return nil
}

func (l *Limits) tooMany() Error {
	return Error(fmt.Sprintf("ERR Protocol error: a request may have %d arguments %s", l.Arguments, l.ArgumentsHint))
}

func (l *Limits) tooLarge() Error {
	return Error(fmt.Sprintf("ERR Protocol error: a request may have %d bytes %s", l.Bytes, l.BytesHint))
}

// Size returns the bytes that a request counts against [Limits].
func Size(args []string) (size int) {
	for _, arg := range args {
		size += len(arg)
	}
	return size
}
