// Package protocol reads requests and encodes replies in Redis's protocol,
// within limits. It knows no command, and does no I/O of its own accord.
package protocol

// BufferSize is the size of a connection's read buffer, and so of the longest
// inline request.
const BufferSize = 16 << 10

// An Error is the text of an error reply. Its first word is its kind.
type Error string

func (e Error) Error() string { return string(e) }

// ErrBusy refuses what the listener's shared budget has no room for.
const ErrBusy Error = "ERR the listener's buffers are full (Options.MaxBufferBytes); try again"
