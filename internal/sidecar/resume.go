package sidecar

import (
	"context"
	"strings"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/lease"
)

// newPublisher also returns the position from which the feed must go on.
func (s *Sidecar) newPublisher(ctx context.Context, held *lease.Lease) (*publisher, binlog.Position, error) {
	b := s.config.Bus
	reconnects := b.Conn.Stats().Reconnects
	log, err := b.EnsureLog(ctx)
	if err != nil {
		return nil, "", err
	}
	last, err := b.LastChanges(ctx, log)
	if err != nil {
		return nil, "", err
	}
	p := &publisher{
		sidecar: s, bus: b, lease: held, reconnects: reconnects, expected: last.Cursor.Sequence, written: last.Cursor, position: last.Position,
		resync: s.config.RanBefore || s.succeeds || s.Stats().Messages > 0 || held.Previous.Note != "" || last.Cursor.Sequence > 0,
	}
	noted, position := parseNote(held.Previous.Note)
	if own, ownPosition := parseNote(s.lastNote); own.Place().Stamp > noted.Place().Stamp {
		noted, position = own, ownPosition
	}
	if last.Cursor.Term == 0 {
		// The last message was trimmed or is a stranger's, so an older position must do.
		if includes, err := log.Includes(ctx, noted); err != nil {
			return nil, "", err
		} else if p.position = ""; includes {
			p.written, p.position = noted, position
		}
	}
	p.term = max(termAt(log.State.LastSeq), last.Cursor.Term+1, noted.Term+1)
	return p, p.position, nil
}

// note says up to which message the stream holds all that precedes which position.
func (p *publisher) note() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.noteLocked()
}

func (p *publisher) noteLocked() string {
	return string(p.written.Position()) + " " + string(p.position)
}

func parseNote(note string) (bus.Cursor, binlog.Position) {
	cursor, position, _ := strings.Cut(note, " ")
	return bus.ParseCursor(binlog.Position(cursor)), binlog.Position(position)
}
