package command

import (
	"fmt"

	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

// requestOverhead is the memory of a queued request beside its arguments.
const requestOverhead = 128

var multiCommands = []command{
	{name: "multi", arity: 1, traits: controlsMulti, handle: multi},
	{name: "exec", arity: 1, traits: controlsMulti | unlogged, handle: exec},
	{name: "discard", arity: 1, traits: controlsMulti, handle: discard},
}

// A queue holds the requests between MULTI and EXEC.
type queue struct {
	requests     []request
	bytes, words int
	spoiled      bool // by a request that was refused
}

func multi(s *Session, _ []string) error {
	if s.multi != nil {
		return protocol.Error("ERR MULTI calls can not be nested")
	}
	s.multi = &queue{}
	return s.ok(nil)
}

func discard(s *Session, _ []string) error {
	if s.multi == nil {
		return protocol.Error("ERR DISCARD without MULTI")
	}
	s.dropQueue()
	return s.ok(nil)
}

func exec(s *Session, _ []string) error {
	q := s.multi
	if q == nil {
		return protocol.Error("ERR EXEC without MULTI")
	}
	defer s.dropQueue()
	if q.spoiled {
		return protocol.Error("EXECABORT Transaction discarded because of previous errors.")
	}
	return s.atomically(func() error {
		s.out.Array(len(q.requests))
		for _, r := range q.requests {
			if _ = s.run(r); s.out.Err() != nil {
				break
			}
		}
		return s.out.Err()
	})
}

func (s *Session) enqueue(r request) {
	at := s.out.Begin()
	if err := s.makeRoomFor(r); err != nil {
		s.fail(at, s.refuse(r, err))
		return
	}
	if !s.multi.spoiled {
		s.multi.requests = append(s.multi.requests, r)
	}
	s.out.Status("QUEUED")
}

func (s *Session) makeRoomFor(r request) error {
	q, limits := s.multi, s.service.config.Limits
	if r.is(notInMulti) {
		return protocol.Error("ERR Command not allowed inside a transaction")
	}
	if q.spoiled {
		return nil
	}
	q.bytes += protocol.Size(r.words)
	q.words += len(r.words)
	switch {
	case q.bytes > limits.Bytes:
		return fmt.Errorf("a transaction may have %d bytes %s", limits.Bytes, limits.BytesHint)
	case q.words > limits.Arguments:
		return fmt.Errorf("a transaction may have %d arguments %s", limits.Arguments, limits.ArgumentsHint)
	case !s.share.Resize(q.bytes + q.words*protocol.ArgumentOverhead + len(q.requests)*requestOverhead):
		return protocol.ErrBusy
	}
	return nil
}

// refuse spoils the open transaction, and returns the error for the client.
func (s *Session) refuse(r request, err error) error {
	if r.command != nil && r.name == "exec" {
		s.dropQueue()
		return "EXECABORT Transaction discarded because of: " + withoutKind(replyFor(err))
	}
	if s.multi != nil {
		s.dropQueue()
		s.multi = &queue{spoiled: true}
	}
	return err
}

func (s *Session) dropQueue() {
	s.multi = nil
	s.share.Resize(0)
}
