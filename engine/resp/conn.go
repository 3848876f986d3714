package resp

import (
	"errors"
	"io"
	"net"
	"os"
	"time"

	"github.com/freshet-cache/freshet/engine/resp/internal/command"
	"github.com/freshet-cache/freshet/engine/resp/internal/outbox"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

const (
	lingerTime = time.Second

	errAuthTimeout protocol.Error = "NOAUTH no password came in time (Options.AuthTimeout)"
)

// A conn joins a socket to a session.
type conn struct {
	server   *server
	socket   net.Conn
	requests *protocol.Reader
	replies  *protocol.Replies
	outbox   *outbox.Outbox
	session  *command.Session

	limits  *protocol.Limits
	backlog int // the bytes that may wait for the client
}

func (s *server) converse(socket net.Conn) {
	c := &conn{
		server:   s,
		socket:   socket,
		requests: protocol.NewReader(s.budget),
		replies:  protocol.NewReplies(s.opts.MaxReplyBytes, s.budget),
		outbox:   outbox.New(socket, s.opts.WriteTimeout, s.budget),
	}
	c.session = s.commands.NewSession(socket.RemoteAddr(), c.replies, c.flush)
	defer c.finish()
	c.answer()
}

// answer runs all the requests that one read brought, and writes once for them.
func (c *conn) answer() {
	for !c.session.Over() {
		c.followAuthentication()
		args, err := c.requests.Next(c.limits)
		switch {
		case err != nil:
			c.session.End(err)
		case args != nil:
			c.session.Do(args)
		default:
			c.session.Settle()
			if c.flush() {
				c.read()
			} else {
				c.session.End(nil)
			}
		}
	}
}

func (c *conn) read() {
	switch err := c.requests.Fill(c.socket); {
	case errors.Is(err, os.ErrDeadlineExceeded):
		c.session.End(errAuthTimeout)
	case err != nil:
		c.session.End(nil)
	}
}

// followAuthentication changes the limits only when the client's standing
// changes, so that no request of a stranger extends its deadline.
func (c *conn) followAuthentication() {
	switch s, known := c.server, c.session.Authenticated(); {
	case known && c.limits != &s.member:
		c.limits, c.backlog = &s.member, s.opts.MaxReplyBytes
		_ = c.socket.SetReadDeadline(time.Time{})
	case !known && c.limits != &s.stranger:
		c.limits, c.backlog = &s.stranger, 0
		_ = c.socket.SetReadDeadline(time.Now().Add(s.opts.AuthTimeout))
	}
}

func (c *conn) flush() (ok bool) {
	defer c.replies.Reset()
	return c.outbox.Send(c.replies.Bytes(), c.backlog) == nil
}

func (c *conn) finish() {
	c.session.Close()
	c.requests.Close()
	if flushed := c.flush(); c.outbox.Drain() == nil && flushed {
		linger(c.socket)
	}
}

// linger lets the last reply arrive. Closing a socket that has unread input
// resets the connection, and the client would see that in place of the reason.
func linger(socket net.Conn) {
	if half, ok := socket.(interface{ CloseWrite() error }); ok && half.CloseWrite() == nil {
		_ = socket.SetReadDeadline(time.Now().Add(lingerTime))
		_, _ = io.Copy(io.Discard, socket)
	}
}
