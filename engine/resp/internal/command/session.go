package command

import (
	"fmt"
	"net"
	"runtime/debug"
	"strings"
	"time"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp/internal/budget"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
	"github.com/freshet-cache/freshet/engine/resp/internal/slowlog"
)

// A Session is the state of one connection. It is for one goroutine.
type Session struct {
	service *Service
	out     *protocol.Replies
	flush   func() (ok bool)
	id      int64
	addr    string

	name           string
	authenticated  bool
	wrongPasswords int
	over           bool

	keys      engine.Keyspace // the store's, or the open transaction's
	atomic    bool            // whether it is a transaction's
	began     time.Time       // that transaction
	postponed []postponed
	running   *command
	holdsCopy bool // of the service's copying

	batch []request
	multi *queue // nil outside MULTI
	share budget.Share
}

// A request is a known command with a fitting number of arguments.
type request struct {
	*command
	words []string // with the command's name
}

// NewSession returns a session that replies into out, and calls flush to have a
// full buffer sent, never while it holds a lock.
func (s *Service) NewSession(peer net.Addr, out *protocol.Replies, flush func() (ok bool)) *Session {
	s.connected.Add(1)
	return &Session{
		service: s, out: out, flush: flush, id: s.accepted.Add(1), addr: fmt.Sprint(peer),
		authenticated: s.config.Password == "",
		keys:          s.store.Keyspace,
		share:         s.config.Budget.Share(protocol.BufferSize),
	}
}

// Authenticated reports whether the client may run commands.
func (s *Session) Authenticated() bool { return s.authenticated }

// Over reports whether the connection is to be closed.
func (s *Session) Over() bool { return s.over }

// End answers the requests so far, adds the reason if there is one, and makes the session over.
func (s *Session) End(reason error) {
	if s.Settle(); reason != nil {
		s.fail(s.out.Begin(), reason)
	}
	s.over = true
}

// Close frees what the session holds.
func (s *Session) Close() {
	s.dropQueue()
	s.service.connected.Add(-1)
}

// Do takes one request. It may hold back a write until Settle.
func (s *Session) Do(words []string) {
	defer s.survive()
	if isFromBrowser(words[0]) {
		s.End(nil)
		return
	}
	s.service.processed.Add(1)
	r, err := s.admit(words)
	if err == nil && s.holdBack(r) {
		return
	}
	s.Settle()
	switch {
	case s.over:
	case err != nil:
		s.fail(s.out.Begin(), s.refuse(r, err))
	case s.multi != nil && !r.is(controlsMulti):
		s.enqueue(r)
	default:
		s.answer(r)
	}
	s.flushIfFull()
}

// A web page can make a browser post to a loopback port, and the lines of its
// body would pass for inline commands. One of these words comes before them.
func isFromBrowser(name string) bool {
	return strings.EqualFold(name, "post") || strings.EqualFold(name, "host:")
}

func (s *Session) admit(words []string) (request, error) {
	r, err := lookUp(words)
	switch {
	case err != nil:
		return r, err
	case !s.authenticated && !r.is(beforeAuth):
		return r, errNoAuth
	case s.service.config.ReadOnly && r.is(writes|administers):
		return r, errReadOnly
	case !r.is(knowsRows) && r.namesRow():
		return r, errRow
	}
	return r, nil
}

// answer runs a request on its own.
func (s *Session) answer(r request) {
	at := s.out.Begin()
	if r.is(copies) {
		defer s.lockCopying()()
	}
	if _ = s.run(r); s.out.Err() != nil {
		s.fail(at, s.out.Err())
	}
}

// run leaves the request's reply or its error in the buffer, unless that overflows.
// It returns that error too.
func (s *Session) run(r request) error {
	service := s.service
	at, postponed, began := s.out.Len(), len(s.postponed), time.Since(service.started)
	s.running = r.command
	err := r.handle(s, r.words[r.nameWords():])
	if err != nil && (s.out.Err() == nil || !s.atomic) {
		s.postponed = s.postponed[:postponed]
		s.fail(at, err)
	}
	if took := time.Since(service.started) - began; took >= service.config.SlowThreshold && !r.is(unlogged) {
		service.slow.Add(slowlog.Entry{At: time.Now(), Took: took, Args: r.words, Addr: s.addr, Client: s.name})
	}
	return err
}

// fail replaces all from a place in the buffer on with an error.
func (s *Session) fail(at int, err error) {
	s.out.Truncate(at)
	s.out.Error(replyFor(err))
}

func (s *Session) flushIfFull() {
	if s.out.Len() >= protocol.BufferSize && !s.flush() {
		s.over = true
	}
}

// lockCopying does nothing inside a transaction, whose lock serves as well.
func (s *Session) lockCopying() (unlock func()) {
	if s.atomic || s.holdsCopy {
		return func() {}
	}
	s.service.copying.Lock()
	s.holdsCopy = true
	return func() {
		s.holdsCopy = false
		s.service.copying.Unlock()
	}
}

// survive keeps a panic from ending the service that the listener lives in. The
// panic's value is not logged, as it may hold data.
func (s *Session) survive() {
	if cause := recover(); cause != nil {
		s.service.config.Logger.Error("resp: a command panicked, and its connection is closed",
			"type", fmt.Sprintf("%T", cause), "stack", string(debug.Stack()))
		s.out.Reset()
		s.batch, s.over = nil, true
	}
}
