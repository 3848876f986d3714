package postgres

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/jackc/pglogrepl"
	"github.com/jackc/pgx/v5"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/follow"
)

// A transaction is one commit as it is being read.
type transaction struct {
	xid     uint32
	schema  *schema // the one that its rows are decoded with
	changes follow.Buffer
}

// A decoder turns the stream into queued transactions.
type decoder struct {
	*session
	layouts map[uint32]*layout
	open    bool
	txn     transaction
}

// read decodes the stream until it breaks.
func (s *session) read(ctx context.Context) error {
	d := decoder{session: s, layouts: make(map[uint32]*layout)}
	for {
		message, sent, err := s.receive(ctx)
		switch {
		case err != nil:
			return err
		case len(message) > 0:
			if err := d.decode(ctx, message); err != nil {
				return err
			}
		case !d.open:
			s.queue.advance(sent)
		}
	}
}

func (d *decoder) decode(ctx context.Context, message []byte) error {
	switch pglogrepl.MessageType(message[0]) {
	case pglogrepl.MessageTypeInsert, pglogrepl.MessageTypeUpdate, pglogrepl.MessageTypeDelete:
		return d.decodeRow(ctx, message)
	case pglogrepl.MessageTypeType, pglogrepl.MessageTypeOrigin:
		return nil
	default:
	}
	parsed, err := parse(message)
	if err != nil {
		return err
	}
	switch m := parsed.(type) {
	case *pglogrepl.BeginMessage:
		// The id is the top-level one: subtransactions arrive merged into it.
		d.begin(m.Xid)
		d.stream.noteCommitTime(m.CommitTime)
	case *pglogrepl.CommitMessage:
		d.open = false
		return d.queue.commit(ctx, &d.txn, m.TransactionEndLSN)
	case *pglogrepl.RelationMessage:
		d.layouts[m.RelationID] = &layout{relation: m}
	case *pglogrepl.TruncateMessage:
		for _, id := range m.RelationIDs {
			targets, err := d.targets(ctx, id)
			if err != nil {
				return err
			}
			for _, t := range targets {
				d.txn.changes.Add(binlog.Change{Op: binlog.OpTable, Table: t.table, Cause: binlog.CauseTruncate})
			}
		}
	default:
		d.txn.changes.Add(binlog.Change{Op: binlog.OpAll, Cause: binlog.CauseUnknownEvent})
	}
	return nil
}

func (d *decoder) begin(xid uint32) {
	d.open, d.txn.xid = true, xid
	if current := d.queue.currentSchema(); current != d.txn.schema {
		d.txn.schema = current
		for _, l := range d.layouts {
			*l = layout{relation: l.relation}
		}
	}
}

// parse guards against pglogrepl, which panics on a message that is cut short.
func parse(message []byte) (parsed pglogrepl.Message, err error) {
	defer func() {
		if recover() != nil || err != nil {
			err = fmt.Errorf("%w: malformed pgoutput message %q", errUnreadable, message[0])
		}
	}()
	return pglogrepl.Parse(message)
}

func (d *decoder) decodeRow(ctx context.Context, message []byte) error {
	if len(message) < 5 {
		return fmt.Errorf("%w: a row message lacks its relation", errUnreadable)
	}
	targets, err := d.targets(ctx, binary.BigEndian.Uint32(message[1:]))
	if err != nil {
		return err
	}
	var parsed pglogrepl.Message
	for _, t := range targets {
		if d.txn.changes.Covers(t.table) {
			continue
		}
		if parsed == nil {
			if parsed, err = parse(message); err != nil {
				return err
			}
		}
		d.txn.changes.Add(t.change(parsed))
	}
	return nil
}

// targets returns the watched tables that show a relation's rows.
func (d *decoder) targets(ctx context.Context, relation uint32) ([]target, error) {
	l := d.layouts[relation]
	if l == nil || !d.open {
		return nil, fmt.Errorf("%w: a row came without its relation or transaction", errUnreadable)
	}
	if !l.bound {
		l.bind(d.txn.schema)
	}
	if len(l.possibleParents) > 0 {
		return nil, d.widenParents(ctx, l)
	}
	return l.targets, nil
}

// widenParents handles rows of what may be a partition that no barrier has seen.
// None ever will if it is dropped soon enough.
func (d *decoder) widenParents(ctx context.Context, l *layout) error {
	if !slices.ContainsFunc(l.possibleParents, func(t *table) bool { return !d.txn.changes.Covers(t.tableName()) }) {
		return nil
	}
	var root *uint32 // nil if the relation is gone, or not visible yet
	err := d.polls.use(ctx, answerTimeout, func(ctx context.Context, conn *pgx.Conn) error {
		return conn.QueryRow(ctx, `SELECT (SELECT coalesce(pg_partition_root(oid)::oid, oid) FROM pg_class WHERE oid = $1)`,
			l.relation.RelationID).Scan(&root)
	})
	if err != nil {
		return fmt.Errorf("looking up a new relation: %w", err)
	}
	// The feed's own publication sent the row, so a table that now stands alone has been detached.
	if root != nil && (*root != l.relation.RelationID || !d.src.ownPublication) {
		l.possibleParents = slices.DeleteFunc(l.possibleParents, func(t *table) bool {
			return !slices.Contains(d.txn.schema.routes[*root].tables, t)
		})
	}
	for _, t := range l.possibleParents {
		d.txn.changes.Add(schemaChange(t.tableName()))
	}
	return nil
}
