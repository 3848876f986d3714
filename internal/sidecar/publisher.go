package sidecar

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/backoff"
	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/lease"
	"github.com/freshet-cache/freshet/internal/wire"
)

var errHistoryLost = errors.New("the stream has lost messages that it had acknowledged")

// A publisher writes one term's messages. Each names the sequence number of the
// one before, so the stream refuses a leader that has a successor, and a leader
// learns when the stream has lost its tail.
//
// The position is in the messages. It is thus stored with the acknowledgement,
// and goes back with the stream.
type publisher struct {
	sidecar *Sidecar
	bus     *bus.Bus
	lease   *lease.Lease
	resync  bool // a start without a position is not the first

	mu         sync.Mutex // guards the rest, and is held while a batch is published
	expected   uint64     // the last message on the subject, whoever wrote it
	written    bus.Cursor // up to which the stream holds all that precedes position
	term       uint64
	reconnects uint64 // the connection's count when term was last raised
	position   binlog.Position
	catalog    *binlog.Catalog
	catalogID  string
	buffer     []byte
}

// Apply returns once the stream holds the batch.
func (p *publisher) Apply(ctx context.Context, batch binlog.Batch) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if batch.Catalog != nil {
		if err := p.putCatalogLocked(ctx, batch.Catalog); err != nil {
			return err
		}
	}
	changes := batch.Changes
	if p.resync && len(changes) > 0 && changes[0].Cause == binlog.CauseStart {
		changes = slices.Concat([]binlog.Change{{Op: binlog.OpAll, Cause: binlog.CauseResync}}, changes[1:])
	}
	if err := p.publishLocked(ctx, changes, batch.Position); err != nil {
		return err
	}
	p.sidecar.noteChanges(ctx, changes)
	return nil
}

// mark publishes a message without changes, and returns its place.
func (p *publisher) mark(ctx context.Context) (bus.Cursor, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	err := p.publishLocked(ctx, nil, p.position)
	return p.written, err
}

// keepAlive marks the stream while it is silent, as when barriers wait for a
// feed that lags. Services would otherwise take the leader for dead, and give theirs up.
func (p *publisher) keepAlive(ctx context.Context) error {
	for before := p.sidecar.Stats().Messages; ; {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(heartbeat * 3 / 2):
		}
		p.mu.Lock()
		silent := p.catalogID != "" && p.sidecar.Stats().Messages == before
		p.mu.Unlock()
		if silent {
			if _, err := p.mark(ctx); err != nil {
				return err
			}
		}
		before = p.sidecar.Stats().Messages
	}
}

func (p *publisher) publishLocked(ctx context.Context, changes []binlog.Change, position binlog.Position) error {
	for first := true; first || len(changes) > 0; first = false {
		var err error
		if changes, err = p.sendLocked(ctx, wire.Message{Catalog: p.catalogID, Position: position, Changes: changes}); err != nil {
			return err
		}
	}
	p.position = position
	p.lease.Note(p.noteLocked())
	p.sidecar.note(func(stats *Stats) { stats.Term, stats.Position, stats.Sequence = p.term, position, p.written.Sequence })
	return nil
}

// sendLocked sends what fits of message until that is acknowledged, and returns
// the other changes. A copy of a message does no harm.
func (p *publisher) sendLocked(ctx context.Context, message wire.Message) (rest []binlog.Change, err error) {
	pause := backoff.Backoff{Min: time.Millisecond, Max: 250 * time.Millisecond}
	for began := time.Now(); ; p.raiseTermLocked() {
		if err := p.lease.Check(); err != nil {
			return nil, err
		}
		message.Term = p.term
		p.buffer, rest = wire.AppendChanges(p.buffer[:0], message, p.position, p.bus.MessageLimit())
		sequence, err := p.bus.Publish(ctx, p.bus.Name.Changes(), p.buffer, jetstream.WithExpectLastSequencePerSubject(p.expected))
		if err == nil {
			p.expected, p.written = sequence, bus.Cursor{Stream: p.written.Stream, Sequence: sequence, Term: p.term}
			p.sidecar.note(func(stats *Stats) { stats.Messages, stats.Bytes = stats.Messages+1, stats.Bytes+uint64(len(p.buffer)) })
			if p.bus.Conn.Stats().Reconnects == p.reconnects {
				return rest, nil
			}
			continue
		}
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		p.sidecar.note(func(stats *Stats) { stats.PublishFailures, stats.Err = stats.PublishFailures+1, err })
		if time.Since(began) > giveUpAfter {
			return nil, fmt.Errorf("no message was acknowledged for %v: %w", giveUpAfter, err)
		}
		if err := p.realignLocked(ctx); errors.Is(err, errHistoryLost) || errors.Is(err, lease.ErrLost) {
			return nil, err
		}
		if err := pause.Wait(ctx); err != nil {
			return nil, err
		}
	}
}

// raiseTermLocked follows every break. The stream may have lost the services'
// last messages unseen, and places must not be used twice as their numbers will be.
func (p *publisher) raiseTermLocked() {
	p.reconnects = p.bus.Conn.Stats().Reconnects
	p.term = max(termAt(p.written.Sequence), p.term+1)
}

// termAt returns the term that begins now, in a stream of the given length.
func termAt(sequence uint64) uint64 { return uint64(time.Now().UnixMicro()) - sequence }

// realignLocked finds out which message the next must follow: a copy of its own
// whose acknowledgement was lost, a stranger's, or none after a trim.
func (p *publisher) realignLocked(ctx context.Context) error {
	log, err := p.bus.OpenLog(ctx)
	if errors.Is(err, bus.ErrNoStream) {
		return errHistoryLost
	} else if err != nil {
		return err
	}
	last, err := p.bus.LastChanges(ctx, log)
	if err != nil {
		return err
	}
	if includes, err := log.Includes(ctx, p.written); err != nil {
		return err
	} else if !includes {
		return errHistoryLost
	}
	// In this order: a successor takes the lease before it publishes, so the
	// message that was just read is none of its.
	if err := p.lease.Renew(ctx); err != nil {
		return err
	}
	p.expected = last.Cursor.Sequence
	return nil
}
