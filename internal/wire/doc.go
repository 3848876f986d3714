// Package wire reads and writes the JSON of the relay's messages, which
// docs/messages.md describes. It knows nothing of NATS.
//
// A reader skips members that it does not know, so adding one needs no new
// version. Its errors quote no part of a message.
package wire

// Version is that of every format in this package.
const Version = 1
