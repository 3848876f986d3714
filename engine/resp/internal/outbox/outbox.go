// Package outbox writes to a connection without waiting for its peer, as far as
// a limit allows. A client may send a whole pipeline before it reads; a server
// that waited in a write would stop reading, and both would wait for good. The
// package does not know what the bytes mean.
package outbox

import (
	"net"
	"slices"
	"sync"
	"time"

	"github.com/freshet-cache/freshet/engine/resp/internal/budget"
)

// chunkSize is the unit of the backlog, and the progress that a peer must make
// within the timeout.
const chunkSize = 16 << 10

// An Outbox is for one goroutine. It runs another only while it has a backlog.
type Outbox struct {
	conn    net.Conn
	offer   func([]byte) int // writes what the socket takes at once
	timeout time.Duration
	writer  sync.WaitGroup

	mu      sync.Mutex // guards the rest
	backlog [][]byte
	chunks  int // in the backlog or being written; not zero while the writer runs
	share   budget.Share
	err     error
}

// New returns an outbox that charges its backlog to b, and closes conn if a
// write fails or stalls for timeout.
func New(conn net.Conn, timeout time.Duration, b *budget.Budget) *Outbox {
	return &Outbox{conn: conn, offer: offerTo(conn), timeout: timeout, share: b.Share(chunkSize)}
}

// Send writes p, or copies it to the backlog. It waits for the peer only if the
// backlog would pass limit bytes, or the budget.
func (o *Outbox) Send(p []byte, limit int) error {
	if len(p) == 0 {
		return nil
	}
	if o.enqueue(&p, limit) {
		return nil
	}
	if err := o.Drain(); err != nil {
		return err
	}
	for piece := range slices.Chunk(p, chunkSize) {
		if err := o.write(piece); err != nil {
			return err
		}
	}
	return nil
}

// Drain waits until the backlog is written, or has failed.
func (o *Outbox) Drain() error {
	o.writer.Wait()
	return o.err
}

// enqueue takes what it can from the front of p, and reports whether that was all.
func (o *Outbox) enqueue(p *[]byte, limit int) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.err != nil {
		return false
	}
	if o.chunks == 0 {
		*p = (*p)[o.offer(*p):]
	}
	for len(*p) > 0 {
		if n := len(o.backlog); (n == 0 || len(o.backlog[n-1]) == chunkSize) && !o.growLocked(limit) {
			return false
		}
		last := &o.backlog[len(o.backlog)-1]
		n := min(len(*p), chunkSize-len(*last))
		*last, *p = append(*last, (*p)[:n]...), (*p)[n:]
	}
	return true
}

func (o *Outbox) growLocked(limit int) bool {
	// The chunk being written does not count against the limit: it may hold a single byte.
	if len(o.backlog)*chunkSize >= limit || !o.share.Resize((o.chunks+1)*chunkSize) {
		return false
	}
	o.backlog = append(o.backlog, nil)
	if o.chunks++; o.chunks == 1 {
		o.writer.Go(o.writeBacklog)
	}
	return true
}

func (o *Outbox) writeBacklog() {
	o.mu.Lock()
	defer o.mu.Unlock()
	for o.chunks > 0 {
		chunk := o.backlog[0]
		o.backlog[0], o.backlog = nil, o.backlog[1:]
		o.mu.Unlock()
		err := o.write(chunk)
		o.mu.Lock()
		if o.chunks--; err != nil {
			o.backlog, o.chunks, o.err = nil, 0, err
		}
		o.share.Resize(o.chunks * chunkSize)
	}
}

func (o *Outbox) write(p []byte) error {
	_ = o.conn.SetWriteDeadline(time.Now().Add(o.timeout)) // if this fails, so does the write
	_, err := o.conn.Write(p)
	if err != nil {
		_ = o.conn.Close() // wakes the reader
		return err
	}
	_ = o.conn.SetWriteDeadline(time.Time{})
	return nil
}

func offerNothing([]byte) int { return 0 }
