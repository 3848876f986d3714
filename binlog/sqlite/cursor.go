package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"maps"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/follow"
)

// A cursor is how much of the database a sink has been told.
type cursor struct {
	head
	schema *schema         // nil before the first batch
	latest map[string]mark // the last record of each stream
	from   binlog.Position // where Run was asked to begin
}

func cursorAt(from binlog.Position) cursor {
	return cursor{head: head{last: decodePosition(from).last}, from: from}
}

func (c *cursor) position() binlog.Position { return position{c.last, c.schema.digest}.encode() }

var errNotInstalled = errors.New("the feed's triggers or its change table are missing")

// advance returns the cursor at the head of the log, and the changes on the way.
// It runs in one read transaction, so it sees whole commits, all of them visible.
func (s *source) advance(ctx context.Context, conn *sql.Conn, c cursor) (next cursor, changes []binlog.Change, err error) {
	var state continuity
	if next.head, err = readHead(ctx, conn); err == nil {
		state, err = readContinuity(ctx, conn, c.last, next.last)
	}
	// A file that was written over may have another schema under the same version.
	next.schema = c.schema
	if err != nil || c.schema == nil || state != unbroken || next.schemaVersion != c.schemaVersion {
		found, inspectErr := s.inspect(ctx, conn)
		switch {
		case inspectErr != nil:
			return c, nil, inspectErr
		case !found.isInstalled(), err == nil && next.last == mark{}:
			return c, nil, errNotInstalled
		case err != nil:
			return c, nil, err
		}
		next.schema = found
	}

	var buffer follow.Buffer
	if c.schema == nil {
		err = next.begin(ctx, conn, c.from, state, &buffer)
	} else {
		err = next.follow(ctx, conn, c, state, &buffer)
	}
	return next, buffer.Take(), err
}

// begin collects the first batch.
func (c *cursor) begin(ctx context.Context, conn *sql.Conn, from binlog.Position, state continuity, changes *follow.Buffer) (err error) {
	if c.latest, err = readLatest(ctx, conn); err != nil {
		return err
	}
	if from == "" {
		changes.Add(binlog.Change{Op: binlog.OpAll, Cause: binlog.CauseStart})
		return nil
	}
	at := decodePosition(from)
	if state != unbroken || at.digest != c.schema.digest {
		changes.Add(binlog.Change{Op: binlog.OpAll, Cause: binlog.CauseResync})
		return nil
	}
	return c.replay(ctx, conn, at.last, changes)
}

// follow collects what has changed since past.
func (c *cursor) follow(ctx context.Context, conn *sql.Conn, past cursor, state continuity, changes *follow.Buffer) (err error) {
	if c.schema != past.schema {
		for _, name := range c.schema.alteredSince(past.schema, c.schemaVersion-past.schemaVersion) {
			changes.Add(binlog.Change{Op: binlog.OpTable, Table: name, Cause: binlog.CauseSchema})
		}
	}
	if c.schemaVersion < past.schemaVersion {
		state = rewritten
	}
	if state == unbroken {
		c.latest = maps.Clone(past.latest)
		return c.replay(ctx, conn, past.last, changes)
	}

	if c.latest, err = readLatest(ctx, conn); err != nil {
		return err
	}
	if state == rewritten {
		changes.Add(binlog.Change{Op: binlog.OpAll, Cause: binlog.CauseResync})
		return nil
	}
	for _, t := range c.schema.tables {
		if last, kept := c.latest[t.stream()]; !kept || last != past.latest[t.stream()] {
			changes.Add(binlog.Change{Op: binlog.OpTable, Table: t.fullName(), Cause: binlog.CauseLargeTransaction})
		}
	}
	return nil
}

func (c *cursor) replay(ctx context.Context, conn *sql.Conn, after mark, changes *follow.Buffer) error {
	d := newDecoder(c.schema, changes)
	defer d.flush()
	return readRecords(ctx, conn, after, func(r record) {
		c.latest[r.stream] = r.mark
		d.add(r)
	})
}
