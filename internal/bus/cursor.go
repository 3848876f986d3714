package bus

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/fleet"
	"github.com/freshet-cache/freshet/internal/wire"
)

const cursorFormat = "relay1"

// A Cursor is the place after one message of the log, with what it takes to go on from there.
type Cursor struct {
	Stream   string
	Sequence uint64
	// Time is when the message was stored, which tells it from another that has
	// taken its number. If it is zero, Term has to.
	Time int64
	// Term and Catalog are those of the sidecar's last message.
	Term    uint64
	Catalog string
	// Led is the sequence number of that message, or zero. A Position leaves it out.
	Led uint64
}

// Place returns c for comparison. A term is the time of its start in microseconds
// less the stream's length then, so the sum also rises when the length falls.
func (c Cursor) Place() fleet.Place { return fleet.Place{Stream: c.Stream, Stamp: c.Term + c.Sequence} }

// Position returns c as text.
func (c Cursor) Position() binlog.Position {
	text := append(append(make([]byte, 0, 96), cursorFormat+":"...), c.Stream...)
	for _, number := range []uint64{c.Sequence, uint64(c.Time), c.Term} {
		text = strconv.AppendUint(append(text, ':'), number, 10)
	}
	return binlog.Position(append(append(text, ':'), c.Catalog...))
}

// ParseCursor undoes Position. What it cannot read, unless that is empty, gives
// a cursor of no stream, from which a follower jumps.
func ParseCursor(position binlog.Position) (c Cursor) {
	if position == "" {
		return c
	}
	if parts := strings.SplitN(string(position), ":", 6); len(parts) == 6 {
		c.Stream, c.Catalog = parts[1], parts[5]
		_, _ = fmt.Sscan(strings.Join(parts[2:5], " "), &c.Sequence, &c.Time, &c.Term) // checked next
	}
	if c.Position() != position || c.Stream == "" {
		return Cursor{Stream: "?"}
	}
	return c
}

// Includes reports whether the log's history is still the one that c is a place in.
func (l Log) Includes(ctx context.Context, c Cursor) (bool, error) {
	if c.Stream != l.ID || c.Sequence > l.State.LastSeq {
		return false, nil
	}
	if c.Sequence == 0 || c.Sequence < l.State.FirstSeq {
		return true, nil
	}
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	stored, err := l.GetMsg(ctx, c.Sequence)
	switch {
	case errors.Is(err, jetstream.ErrMsgNotFound):
		return true, nil
	case err != nil:
		return false, fmt.Errorf("reading message %d: %w", c.Sequence, err)
	case c.Time != 0:
		return stored.Time.UnixNano() == c.Time, nil
	}
	message, err := new(wire.Decoder).Decode(stored.Data)
	return err == nil && message.Term == c.Term && c.Term != 0, nil
}

// A Last is the newest message on the sidecar's subject.
type Last struct {
	// Cursor has no Sequence if there is none, and no Term if it cannot be read.
	Cursor   Cursor
	Position binlog.Position
}

// LastChanges returns the newest message on the sidecar's subject.
func (b *Bus) LastChanges(ctx context.Context, l Log) (Last, error) {
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	stored, err := l.GetLastMsgForSubject(ctx, b.Name.Changes())
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return Last{Cursor: Cursor{Stream: l.ID}}, nil
	} else if err != nil {
		return Last{}, fmt.Errorf("reading the sidecar's last message: %w", err)
	}
	message, _ := new(wire.Decoder).Decode(stored.Data) // it is empty after an error
	return Last{
		Cursor:   Cursor{Stream: l.ID, Sequence: stored.Sequence, Time: stored.Time.UnixNano(), Term: message.Term, Catalog: message.Catalog, Led: stored.Sequence},
		Position: message.Position,
	}, nil
}

// Head returns the cursor at the end of the log.
func (b *Bus) Head(ctx context.Context, l Log) (Cursor, error) {
	last, err := b.LastChanges(ctx, l)
	head := last.Cursor
	if head.Sequence < l.State.LastSeq {
		if head.Sequence, head.Time = l.State.LastSeq, 0; l.State.Msgs > 0 {
			head.Time = l.State.LastTime.UnixNano()
		}
	}
	return head, err
}
