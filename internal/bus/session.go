package bus

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// prefetch bounds the messages that wait in a follower's memory.
	prefetch = 64
	// After idleCheck without a message, a follower asks whether there should have been one.
	idleCheck = time.Second
	// The server removes the consumer of a follower that has been gone for abandonedAfter.
	abandonedAfter = 30 * time.Second
)

var (
	errGap     = errors.New("the stream no longer holds the messages that come next")
	errDropped = errors.New("a message was lost on its way")
	errStalled = errors.New("the stream has moved, and no message came")
)

// session reads through one consumer. An ordered consumer would not do: it
// steps over trimmed messages, and into a new stream, without a word.
func (f *Follower) session(ctx context.Context) error {
	b := f.Bus
	breaks := b.Conn.StatusChanged(nats.RECONNECTING, nats.CLOSED)
	defer b.Conn.RemoveStatusListener(breaks)
	if !b.Conn.IsConnected() {
		return ErrDisconnected // the count would rise with no break to end the session
	}
	f.reconnects = b.Conn.Stats().Reconnects
	log, err := b.OpenLog(ctx)
	if f.Create && errors.Is(err, ErrNoStream) {
		log, err = b.EnsureLog(ctx)
	}
	if err != nil {
		return err
	}
	if err := f.start(ctx, log); err != nil {
		return err
	}
	messages, stop, err := f.consume(ctx, log)
	if err != nil {
		return err
	}
	ended := make(chan struct{})
	defer stop()
	defer close(ended)
	go func() {
		select {
		case <-ctx.Done():
		case <-breaks:
		case <-ended:
		}
		messages.Stop()
	}()
	return f.drain(ctx, messages)
}

// consume starts at the cursor's own message, so that this consumer too proves
// to be reading the same history.
func (f *Follower) consume(ctx context.Context, log Log) (jetstream.MessagesContext, func(), error) {
	brief, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	consumer, err := log.CreateConsumer(brief, jetstream.ConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: max(f.at.Sequence, 1),
		AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, Replicas: 1, InactiveThreshold: abandonedAfter,
	})
	if err != nil {
		return nil, nil, fmt.Errorf("creating a consumer: %w", err)
	}
	messages, err := consumer.Messages(jetstream.PullMaxMessages(prefetch))
	return messages, func() {
		brief, cancel := context.WithTimeout(context.WithoutCancel(ctx), 100*time.Millisecond)
		defer cancel()
		_ = log.DeleteConsumer(brief, consumer.CachedInfo().Name) // or the server does, later
	}, err
}

func (f *Follower) drain(ctx context.Context, messages jetstream.MessagesContext) error {
	wait := idleCheck
	for delivered := uint64(0); ; {
		message, err := messages.Next(jetstream.NextMaxWait(wait))
		switch {
		case errors.Is(err, nats.ErrTimeout) && wait < idleCheck:
			return errStalled
		case errors.Is(err, nats.ErrTimeout):
			log, err := f.Bus.OpenLog(ctx)
			if err != nil {
				return err
			}
			if log.ID != f.at.Stream || log.State.LastSeq != f.at.Sequence {
				wait = idleCheck / 4 // for a message that is on its way
			}
			continue
		case errors.Is(err, jetstream.ErrMsgIteratorClosed):
			return ErrDisconnected
		case err != nil:
			return err
		}
		meta, err := message.Metadata()
		if err != nil {
			return err
		}
		wait = idleCheck
		switch delivered++; {
		case meta.Sequence.Consumer != delivered:
			return errDropped
		case meta.Sequence.Stream == f.at.Sequence+1:
			if err := f.read(ctx, message.Subject(), message.Data(), meta.Timestamp); err != nil {
				return err
			}
		case meta.Sequence.Stream != f.at.Sequence || f.at.Time != 0 && meta.Timestamp.UnixNano() != f.at.Time:
			f.gap, f.lost = true, meta.Sequence.Stream <= f.at.Sequence
			return errGap
		}
	}
}
