package postgres

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/jackc/pglogrepl"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/freshet-cache/freshet/binlog"
)

const waitingToStart = "the feed starts when the transactions that are writing have ended; " +
	"look for a long one in pg_stat_activity and pg_prepared_xacts"

// A bookmark is what one session leaves to the next.
type bookmark struct {
	at     position
	schema *schema      // the one that the sink knows, if this feed told it
	gap    binlog.Cause // what to report if the next cannot resume
}

// start opens the stream, at the bookmark if it can and otherwise at the head
// of the log. It returns the changes of the first batch.
func (s *session) start(ctx context.Context, from bookmark) ([]binlog.Change, error) {
	if err := (report{blocking: s.server.findings()}).err(); err != nil {
		return nil, err
	}
	// The publication comes first: a slot cannot decode what precedes it. Whatever
	// DDL follows is found by the first barrier.
	var fresh *schema
	err := s.barriers.use(ctx, lockWaitAtStart+surveyTimeout, func(ctx context.Context, conn *pgx.Conn) (err error) {
		fresh, err = s.src.prepare(ctx, conn, s.server)
		return err
	})
	if fresh == nil { // that barrier also retries an update that failed
		return nil, err
	}
	s.src.logLeftOut(ctx, fresh.leftOut, s.inspected.leftOut)
	s.inspected.leftOut = fresh.leftOut

	conn, err := s.src.dialer.replication(ctx, s.server.encoding)
	if err != nil {
		return nil, err
	}
	defer hangUp(conn) // unless the stream has taken it over
	system, err := s.identify(ctx, conn)
	if err != nil {
		return nil, err
	}
	s.history = history(system, s.server, fresh.publication)

	if s.src.slot != "" && from.at.history == s.history && from.at.lsn <= system.XLogPos {
		slot, err := s.readSlot(ctx, idleSlot)
		if err != nil {
			return nil, err
		}
		if slot.reaches(from.at.lsn) {
			return s.resume(ctx, conn, from, fresh)
		}
	}
	return []binlog.Change{{Op: binlog.OpAll, Cause: from.gap}}, s.startAtHead(ctx, conn, fresh)
}

// identify also makes sure that conn reached the same server as the session's queries.
func (s *session) identify(ctx context.Context, conn *pgconn.PgConn) (pglogrepl.IdentifySystemResult, error) {
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	results, err := conn.Exec(ctx, "SELECT "+instanceSQL).ReadAll()
	if err != nil {
		return pglogrepl.IdentifySystemResult{}, fmt.Errorf("identifying the server: %w", err)
	}
	if len(results) != 1 || len(results[0].Rows) != 1 || string(results[0].Rows[0][0]) != s.server.instance {
		return pglogrepl.IdentifySystemResult{}, errOtherServer
	}
	return pglogrepl.IdentifySystem(ctx, conn)
}

func (s *session) readSlot(ctx context.Context, read func(context.Context, *pgx.Conn, string) (slot, error)) (found slot, err error) {
	err = s.polls.use(ctx, releaseWait+answerTimeout, func(ctx context.Context, conn *pgx.Conn) error {
		found, err = read(ctx, conn, s.src.slot)
		return err
	})
	return found, err
}

func (s *session) resume(ctx context.Context, conn *pgconn.PgConn, from bookmark, fresh *schema) ([]binlog.Change, error) {
	var changes []binlog.Change
	old := from.schema
	switch {
	case old != nil:
	case from.at.schema == fresh.mark():
		old = fresh
	default:
		// The position shows that DDL has happened, but not to which table.
		old = &schema{catalog: newCatalog(nil)}
		changes = []binlog.Change{{Op: binlog.OpAll, Cause: binlog.CauseSchema}}
	}
	var changed []binlog.TableName
	err := s.polls.use(ctx, answerTimeout, func(ctx context.Context, conn *pgx.Conn) (err error) {
		changed, err = fresh.succeed(ctx, conn, old, snapshot{})
		return err
	})
	if err != nil {
		return nil, err
	}
	if changes == nil {
		for _, name := range changed {
			changes = append(changes, schemaChange(name))
		}
	}

	if err := s.open(ctx, conn, s.src.slot, from.at.lsn, fresh); err != nil {
		return nil, err
	}
	// The server skips without a word what another reader has confirmed meanwhile.
	// Now that the slot is held, no other can.
	slot, err := s.readSlot(ctx, readSlot)
	if err == nil && !slot.reaches(from.at.lsn) {
		err = fmt.Errorf("%w: another reader has advanced replication slot %s", errUnreadable, s.src.slot)
	}
	return changes, err
}

func (s *session) startAtHead(ctx context.Context, conn *pgconn.PgConn, fresh *schema) error {
	name := s.src.slot
	if name == "" {
		name = temporarySlotName()
	} else {
		err := s.polls.use(ctx, releaseWait+answerTimeout, func(ctx context.Context, conn *pgx.Conn) error {
			return dropSlot(ctx, conn, name)
		})
		if err != nil {
			return err
		}
	}
	lsn, err := s.createSlot(ctx, conn, name)
	if err != nil {
		return err
	}
	// A transaction that began while the slot was being made may have committed
	// before its starting point, and still not be visible.
	if err := s.awaitOpenTransactions(ctx); err != nil {
		return err
	}
	return s.open(ctx, conn, name, lsn, fresh)
}

// createSlot can have no deadline, so it gives up when the server stops answering queries.
func (s *session) createSlot(ctx context.Context, conn *pgconn.PgConn, name string) (pglogrepl.LSN, error) {
	var watchdog sync.WaitGroup
	defer watchdog.Wait()
	waiting, stop := context.WithCancel(ctx)
	defer stop()
	slow := time.AfterFunc(slowWait, func() { s.src.log.WarnContext(ctx, "freshet: "+waitingToStart) })
	defer slow.Stop()
	watchdog.Go(func() {
		err := every(waiting, heartbeatEvery, func() error {
			return s.polls.use(waiting, answerTimeout, func(ctx context.Context, conn *pgx.Conn) error { return conn.Ping(ctx) })
		})
		if waiting.Err() == nil {
			s.end(fmt.Errorf("waiting for replication slot %s: %w", name, err))
		}
	})
	lsn, err := createSlot(ctx, conn, name, s.src.slot == "")
	if ctx.Err() != nil {
		return 0, context.Cause(ctx)
	}
	return lsn, err
}

func (s *session) open(ctx context.Context, conn *pgconn.PgConn, slot string, lsn pglogrepl.LSN, watched *schema) (err error) {
	s.began, s.queue = lsn, newQueue(lsn, watched)
	s.progress.Set(progress{applied: lsn, told: lsn, serial: watched.serial})
	s.stream, err = startStream(ctx, conn, slot, s.src.publication, lsn)
	return err
}
