package protocol

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/freshet-cache/freshet/engine/resp/internal/budget"
	"github.com/freshet-cache/freshet/engine/resp/internal/number"
)

// keptSize is the most that Replies hold on to while they are empty.
const keptSize = 2 * BufferSize

// Replies collects encoded replies in memory. Once a reply passes a limit,
// further additions do nothing and Err says why, until Truncate takes it back.
type Replies struct {
	// RESP3 selects the protocol's third version in place of the second.
	RESP3 bool

	buf   []byte
	begun int // where the present reply starts
	limit int
	share budget.Share
	err   error
}

// NewReplies returns a buffer for replies of up to limit bytes each, which
// charges large ones to b.
func NewReplies(limit int, b *budget.Budget) *Replies {
	return &Replies{limit: limit, share: b.Share(keptSize)}
}

// Bytes returns all that has been collected. It is valid until the next change.
func (r *Replies) Bytes() []byte { return r.buf }

// Len returns the length of Bytes.
func (r *Replies) Len() int { return len(r.buf) }

// Err returns the limit that the present reply has passed, if any.
func (r *Replies) Err() error { return r.err }

// Begin starts a reply, and returns its place.
func (r *Replies) Begin() int {
	r.begun = len(r.buf)
	return r.begun
}

// Truncate takes back all from a place on.
func (r *Replies) Truncate(at int) { r.buf, r.begun, r.err = r.buf[:at], min(r.begun, at), nil }

// Reset empties the buffer, and gives back its part of the budget.
func (r *Replies) Reset() {
	r.Truncate(0)
	if cap(r.buf) > keptSize {
		r.buf = nil
		r.share.Resize(0)
	}
}

// Raw adds text that is encoded already.
func (r *Replies) Raw(text string) {
	if r.room(len(text)) {
		r.buf = append(r.buf, text...)
	}
}

func (r *Replies) room(n int) bool {
	need := len(r.buf) + n
	switch {
	case r.err != nil:
	case need-r.begun > r.limit:
		r.err = Error(fmt.Sprintf("ERR a reply may have %d bytes (Options.MaxReplyBytes); ask for a range, or scan", r.limit))
	case need > cap(r.buf):
		size := min(max(need+BufferSize/16, 2*cap(r.buf)), r.begun+r.limit)
		if need <= keptSize {
			size = min(size, keptSize)
		}
		if !r.share.Resize(size) {
			r.err = ErrBusy
			break
		}
		r.buf = append(make([]byte, 0, size), r.buf...)
	}
	return r.err == nil
}

// Hoist moves all that was added since from to the earlier place to, so that a
// count can be written after what it counts.
func (r *Replies) Hoist(from, to int) {
	if r.err == nil {
		r.buf = slices.Insert(r.buf[:from], to, slices.Clone(r.buf[from:])...)
	}
}

func (r *Replies) counted(mark byte, n int64) {
	var scratch [longestHeader]byte
	line := append(strconv.AppendInt(append(scratch[:0], mark), n, 10), '\r', '\n')
	if r.room(len(line)) {
		r.buf = append(r.buf, line...)
	}
}

func (r *Replies) enclosed(before, text string) {
	if r.room(len(before) + len(text) + 2) {
		r.buf = append(append(append(r.buf, before...), text...), '\r', '\n')
	}
}

// Status adds a short text with no line break in it.
func (r *Replies) Status(text string) { r.enclosed("+", text) }

var lineBreaks = strings.NewReplacer("\r", " ", "\n", " ")

// Error adds an error, cut to 512 bytes.
func (r *Replies) Error(err Error) {
	r.enclosed("-", lineBreaks.Replace(string(err[:min(len(err), 512)])))
}

// Int adds an integer.
func (r *Replies) Int(n int64) { r.counted(':', n) }

// String adds a binary-safe string.
func (r *Replies) String(text string) {
	r.counted('$', int64(len(text)))
	r.enclosed("", text)
}

// Text adds a string that is meant to be shown as it is.
func (r *Replies) Text(text string) {
	if !r.RESP3 {
		r.String(text)
		return
	}
	r.counted('=', int64(len("txt:")+len(text)))
	r.enclosed("txt:", text)
}

// Float adds a score.
func (r *Replies) Float(f float64) {
	if r.RESP3 {
		r.enclosed(",", number.FormatFloat(f))
	} else {
		r.String(number.FormatFloat(f))
	}
}

// Null adds the absence of a string.
func (r *Replies) Null() { r.Raw(either(r, "$-1\r\n", "_\r\n")) }

// NullArray adds the absence of an array.
func (r *Replies) NullArray() { r.Raw(either(r, "*-1\r\n", "_\r\n")) }

// Array announces n elements.
func (r *Replies) Array(n int) { r.counted('*', int64(n)) }

// Set announces n elements whose order means nothing.
func (r *Replies) Set(n int) { r.counted(either[byte](r, '*', '~'), int64(n)) }

// Map announces n names, each followed by its value.
func (r *Replies) Map(n int) { r.counted(either[byte](r, '*', '%'), int64(either(r, 2*n, n))) }

// Strings adds each of texts, with no announcement.
func (r *Replies) Strings(texts ...string) {
	for _, text := range texts {
		r.String(text)
	}
}

func either[T any](r *Replies, resp2, resp3 T) T {
	if r.RESP3 {
		return resp3
	}
	return resp2
}
