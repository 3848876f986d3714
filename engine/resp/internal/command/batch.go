package command

import (
	"errors"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

// maxBatch bounds how long a pipeline keeps the store's lock.
const maxBatch = 128

// holdBack keeps a write for Settle, so that the writes of a pipeline share one
// append to the log and one wait for the disk. A large request goes alone, as
// the reader no longer accounts for it. So does one that has steps outside the
// transaction, which could not be undone.
func (s *Session) holdBack(r request) bool {
	if !s.service.durable || s.multi != nil || !r.is(writes) || r.is(notInMulti) ||
		footprint(r.words) > protocol.BufferSize/4 || r.namesRow() {
		return false
	}
	if s.batch = append(s.batch, r); len(s.batch) == maxBatch {
		s.Settle()
	}
	return true
}

func footprint(words []string) int {
	return protocol.Size(words) + len(words)*protocol.ArgumentOverhead
}

// Settle answers the requests that were held back.
func (s *Session) Settle() {
	if len(s.batch) == 0 {
		return
	}
	defer s.survive()
	batch := s.batch
	s.batch = batch[:0]
	defer clear(batch)
	if len(batch) == 1 || !s.runTogether(batch) {
		for _, r := range batch {
			if !s.over {
				s.answer(r)
				s.flushIfFull()
			}
		}
	}
	s.flushIfFull()
}

// runTogether answers the batch from one transaction. It leaves no trace, and
// reports false, if it meets a limit that each request alone might stay within.
func (s *Session) runTogether(batch []request) (answered bool) {
	at := s.out.Begin()
	err := s.commit(func() error {
		for _, r := range batch {
			err := s.run(r)
			if errors.Is(err, engine.ErrTooLarge) || errors.Is(err, engine.ErrFull) {
				return err
			}
			if s.out.Err() != nil {
				return s.out.Err()
			}
		}
		answered = true
		return nil
	})
	if err != nil {
		s.out.Truncate(at)
	}
	// After a failure of the disk the writes may stand, so they must not run again.
	if err != nil && answered {
		for range batch {
			s.fail(s.out.Begin(), err)
			s.flushIfFull()
		}
	}
	return answered
}
