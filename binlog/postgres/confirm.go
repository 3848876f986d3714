package postgres

import (
	"context"
	"time"

	"github.com/jackc/pglogrepl"
	"github.com/jackc/pgx/v5"

	"github.com/freshet-cache/freshet/internal/follow"
)

const (
	confirmEvery = 500 * time.Millisecond
	// Where any reader of the log may be a synchronous standby, the server logs
	// each confirmation, and passes over the real standby while it handles it.
	confirmSeldomEvery = 10 * time.Second
)

// advanceSlot confirms the positions that the sink has been given, so that the
// server can remove its WAL.
//
// Under synchronous_standby_names='*' a confirmation also releases the commits
// before it, on any table, as if a standby held them. So a position is confirmed
// only when all transactions that had begun by then have ended, and none is left
// to release. That retains no more WAL: a slot keeps open transactions anyway.
func (s *session) advanceSlot(ctx context.Context) error {
	var (
		confirmed, candidate pglogrepl.LSN
		next                 uint64 // the first transaction that began after candidate
		last                 time.Time
	)
	return every(ctx, confirmEvery, func() error {
		told := s.dispensable()
		if told <= confirmed {
			return nil
		}
		var h horizon
		err := s.polls.use(ctx, answerTimeout, func(ctx context.Context, conn *pgx.Conn) (err error) {
			h, err = readHorizon(ctx, conn)
			return err
		})
		if err != nil {
			s.src.log.DebugContext(ctx, "freshet: the replication slot was not advanced", "error", err)
			return nil
		}
		if candidate == confirmed || h.oldest >= h.next {
			candidate, next = told, h.next
		}
		if h.oldest < next || h.anyStandby && time.Since(last) < confirmSeldomEvery {
			return nil
		}
		confirmed, last = candidate, time.Now()
		return s.stream.confirm(confirmed)
	})
}

// dispensable returns the position before which the sink needs no WAL, even after
// a crash, or zero. It is never one before the stream's start: confirming that
// could move the slot back, and make it seem to hold what it does not.
func (s *session) dispensable() pglogrepl.LSN {
	told := s.progress.Get().told
	saved, isHeld := follow.Held(s.port)
	if !isHeld {
		return told
	}
	if at := decodePosition(saved); at.history == s.history && at.lsn >= s.began {
		return min(at.lsn, told)
	}
	return 0
}
