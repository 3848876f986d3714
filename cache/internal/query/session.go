package query

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	maxSessions = 256
	maxMarks    = 16_384
	// A check that nobody needs yet may take this long, and one that failed is not repeated for as long.
	checkPatience = time.Second
)

// A Session stands for all connections with one identity. They share plans and results.
//
// No feed reports DDL on views, privileges or names, so a session checks the marks
// of its plans itself: about once a second, and before the first read that follows
// a Sync or DDL through the handle.
type Session struct {
	identity Identity

	version  atomic.Uint64 // plans of another one must be made again
	checked  atomic.Int64  // the marks were right at this time
	failed   atomic.Int64  // when the last check did
	checking Turn

	mu    sync.Mutex // guards the rest, and writes to version and checked
	marks map[string]string
	// vouchers has, for each check under way, the time that it can vouch for: its
	// start, or that of an older plan which came in since.
	vouchers map[*time.Duration]bool
}

// SessionOf returns the session of the connections with an identity.
func (h *Handle[R]) SessionOf(identity Identity) *Session {
	h.mu.Lock()
	defer h.mu.Unlock()
	s := h.sessions[identity]
	if s == nil {
		if len(h.sessions) >= maxSessions {
			clear(h.sessions) // Those in use go on working.
		}
		s = &Session{identity: identity, checking: NewTurn(), marks: make(map[string]string), vouchers: make(map[*time.Duration]bool)}
		h.sessions[identity] = s
	}
	return s
}

// Identity returns what SessionOf was given.
func (s *Session) Identity() Identity { return s.identity }

// adopt takes on the marks of a plan that was begun at the given time, and returns the plan's version.
func (s *Session) adopt(marks map[string]string, began time.Duration) uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	for name, mark := range marks {
		if known, ok := s.marks[name]; ok && known != mark || len(s.marks) > maxMarks {
			s.forgetLocked()
		}
	}
	// Before the plan is published: a check that did not know its marks says nothing of it.
	if len(s.marks) == 0 || int64(began) < s.checked.Load() {
		s.checked.Store(int64(began))
	}
	for until := range s.vouchers {
		*until = min(*until, began)
	}
	maps.Copy(s.marks, marks)
	return s.version.Load()
}

func (s *Session) forgetLocked() {
	s.version.Add(1)
	clear(s.marks)
}

// verify reports whether the session's version reflects all DDL that a read must see.
func (h *Handle[R]) verify(ctx context.Context, s *Session, from Source, now, since time.Duration) bool {
	checked := time.Duration(s.checked.Load())
	isNeeded := checked <= since
	if !isNeeded && now-checked < min(h.client.MaxStaleness()/4, time.Second) {
		return true
	}
	if !isNeeded {
		h.checkAhead(ctx, s, from)
		return true
	}
	release := s.checking.Take(ctx)
	if release == nil {
		return false
	}
	defer release()
	return time.Duration(s.checked.Load()) > since || h.check(ctx, s, from)
}

// A Pool is a Source that any goroutine may use at any time.
type Pool interface {
	Source
	IsPool()
}

// checkAhead checks before that is needed, so that no read has to wait for another's check.
func (h *Handle[R]) checkAhead(ctx context.Context, s *Session, from Source) {
	release := s.checking.tryTake()
	if release == nil {
		return
	}
	check := func(ctx context.Context) {
		defer release()
		ctx, cancel := context.WithTimeout(ctx, checkPatience)
		defer cancel()
		h.check(ctx, s, from)
	}
	if _, ok := from.(Pool); !ok || !h.client.Go(check) {
		check(ctx)
	}
}

// check needs the turn, which it may outlast.
func (h *Handle[R]) check(ctx context.Context, s *Session, from Source) bool {
	began := h.client.Now()
	if failed := time.Duration(s.failed.Load()); failed != 0 && began-failed < checkPatience {
		return false
	}
	s.mu.Lock()
	known, version := maps.Clone(s.marks), s.version.Load()
	until := &began
	s.vouchers[until] = true
	s.mu.Unlock()
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.vouchers, until)
	}()

	var found map[string]string
	if len(known) > 0 {
		err := from.Borrow(ctx, func(conn Conn) (err error) {
			found, err = h.dialect.Marks(ctx, conn, slices.Sorted(maps.Keys(known)))
			return err
		})
		if err != nil {
			if ctx.Err() == nil {
				s.failed.Store(int64(h.client.Now()))
			}
			return false
		}
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	for name, mark := range known {
		if found[name] != mark && s.version.Load() == version {
			s.forgetLocked()
		}
	}
	s.checked.Store(max(int64(*until), s.checked.Load()))
	return true
}
