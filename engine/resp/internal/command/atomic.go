package command

import (
	"fmt"
	"time"

	"github.com/freshet-cache/freshet/engine"
)

// A postponed step belongs at a place in a transaction's reply, and runs after the commit.
type postponed struct {
	at   int
	step func() error
}

// outside runs a step that must not run under the store's lock, as it takes that
// lock itself, waits, or calls the user's code. In a transaction it is postponed.
func (s *Session) outside(step func() error) error {
	if !s.atomic {
		return step()
	}
	s.postponed = append(s.postponed, postponed{at: s.out.Len(), step: step})
	return nil
}

// atomically runs steps as one operation of the store. They are undone if they
// fail, or if their reply does not fit.
func (s *Session) atomically(steps func() error) error {
	if s.atomic {
		return s.keys.Atomically(func(engine.Keyspace) error { return steps() })
	}
	if err := s.commit(steps); err != nil {
		return err
	}
	if s.resume(); s.out.Err() != nil {
		return fmt.Errorf("the commands were carried out, but their reply is lost: %v", s.out.Err()) //nolint:errorlint // wrapped, it would be the whole reply
	}
	return nil
}

func (s *Session) commit(steps func() error) error {
	err := s.service.store.Atomically(func(tx engine.Keyspace) error {
		s.keys, s.atomic, s.began = tx, true, time.Now()
		defer func() { s.keys, s.atomic = s.service.store.Keyspace, false }()
		if err := steps(); err != nil {
			return err
		}
		return s.out.Err()
	})
	if err != nil {
		s.postponed = nil
	}
	return err
}

// now stands still during a transaction, as the store's clock does.
func (s *Session) now() time.Time {
	if s.atomic {
		return s.began
	}
	return time.Now()
}

// resume runs the postponed steps, and weaves their replies into the others.
func (s *Session) resume() {
	steps := s.postponed
	if len(steps) == 0 {
		return
	}
	s.postponed = nil
	first := steps[0].at
	rest, done := string(s.out.Bytes()[first:]), 0
	s.out.Truncate(first)
	for _, p := range steps {
		s.out.Raw(rest[done : p.at-first])
		done = p.at - first
		at := s.out.Len()
		if err := p.step(); err != nil && s.out.Err() == nil {
			s.fail(at, err)
		}
	}
	s.out.Raw(rest[done:])
}
