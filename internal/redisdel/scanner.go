package redisdel

import (
	"context"
	"slices"
	"sync"
	"time"
)

const (
	// maxPatterns bounds the patterns in one pass; past it, the pass takes all of
	// the template's keys.
	maxPatterns = 256
	// maxTickets bounds the waits that can be taken up again, and ticketLife is
	// how long after its pass has ended.
	maxTickets = 4096
	ticketLife = 15 * time.Minute
)

// A scanner runs the passes over Redis for one template, one at a time and in
// the background. All that is asked during a pass shares the next one.
//
// A call that gives up leaves its ticket, and the next call for that pattern
// takes it up: so a pass longer than a call's deadline ends the retries. That
// next call may be for a later change, which looks no different and needs a
// later pass. It gets one twice over: redeeming a ticket starts a pass, and so
// does the retry that finds its ticket gone.
type scanner struct {
	sweep func(patterns []pattern, whole pattern) error

	mu      sync.Mutex // guards the fields below, and each pass's
	next    *pass      // has not begun
	busy    bool
	tickets []ticket // left by calls that gave up, oldest first
	running sync.WaitGroup
	closed  bool
}

type pass struct {
	patterns []pattern
	whole    pattern
	done     chan struct{}
	err      error
	endedAt  time.Time
}

// A ticket is one call's claim on a pass.
type ticket struct {
	pattern   pattern
	pass      *pass
	inherited bool
}

// ask returns a ticket for p, which whole includes. The caller ends with redeem or leave.
func (s *scanner) ask(p, whole pattern) ticket {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tickets = slices.DeleteFunc(s.tickets, func(t ticket) bool {
		return t.pass.err != nil || !t.pass.endedAt.IsZero() && time.Since(t.pass.endedAt) > ticketLife
	})
	if i := slices.IndexFunc(s.tickets, func(t ticket) bool { return t.pattern == p }); i >= 0 {
		t := s.tickets[i]
		s.tickets = slices.Delete(s.tickets, i, i+1)
		// A pass that has yet to begin is as good as a new one.
		t.inherited = t.pass != s.next
		return t
	}
	return ticket{pattern: p, pass: s.scheduleLocked(p, whole)}
}

func (t ticket) wait(ctx context.Context) error {
	select {
	case <-t.pass.done:
		return t.pass.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// redeem is for a call that succeeded.
func (s *scanner) redeem(t ticket) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if t.inherited {
		s.scheduleLocked(t.pattern, t.pass.whole)
	}
}

// leave is for a call that will be repeated.
func (s *scanner) leave(t ticket) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.tickets) < maxTickets {
		s.tickets = append(s.tickets, t)
	}
}

// forget is for the start of a spell of delivering. The retries that had left
// tickets may have been done elsewhere, and would never start their second pass here.
func (s *scanner) forget() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tickets = nil
}

func (s *scanner) scheduleLocked(p, whole pattern) *pass {
	if s.closed {
		refused := &pass{done: make(chan struct{}), err: errClosed}
		close(refused.done)
		return refused
	}
	if s.next == nil {
		s.next = &pass{whole: whole, done: make(chan struct{})}
	}
	if len(s.next.patterns) >= maxPatterns && !slices.Contains(s.next.patterns, p) {
		p = whole
	}
	if !slices.Contains(s.next.patterns, p) {
		s.next.patterns = append(s.next.patterns, p)
	}
	if !s.busy {
		s.busy = true
		s.running.Go(s.work)
	}
	return s.next
}

func (s *scanner) work() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.next != nil {
		p := s.next
		s.next = nil
		s.mu.Unlock()
		err := s.sweep(p.patterns, p.whole)
		s.mu.Lock()
		p.patterns, p.err, p.endedAt = nil, err, time.Now()
		close(p.done)
	}
	s.busy = false
}

// close waits for the passes that were asked for, and refuses others.
func (s *scanner) close() {
	s.mu.Lock()
	s.closed = true
	s.mu.Unlock()
	s.running.Wait()
}
