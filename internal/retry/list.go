package retry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/freshet-cache/freshet/internal/bus"
)

// page bounds the letters that wait in a reader's memory.
const page = 128

// ErrNoLetter reports an id that no selected letter has.
var ErrNoLetter = errors.New("there is no such dead letter")

// A Selection picks dead letters, from those that are there when a call begins.
// The zero value picks all.
type Selection struct {
	// Target, if set, picks only that target's.
	Target string
	// IDs, if there are any, picks only those. If one is missing, the call does
	// nothing and its error matches ErrNoLetter.
	IDs []uint64
}

// open returns the stream of dead letters, or nil if there is none and none was named.
func (s Selection) open(ctx context.Context, b *bus.Bus) (jetstream.Stream, error) {
	if s.Target != "" {
		if err := checkName(s.Target); err != nil {
			return nil, fmt.Errorf("the target's name is wrong: %w", err)
		}
	}
	stream, err := b.Stream(ctx, letters.name(b))
	switch {
	case !errors.Is(err, bus.ErrNoStream):
		return stream, err
	case len(s.IDs) > 0:
		return nil, fmt.Errorf("id %d: %w", s.IDs[0], ErrNoLetter)
	}
	return nil, nil
}

func (s Selection) subject(b *bus.Bus) string { return letters.subject(b, cmp.Or(s.Target, "*")) }

// List calls each with the selected letters, oldest first, and stops at its first error.
func List(ctx context.Context, b *bus.Bus, selection Selection, each func(Letter) error) error {
	stream, err := selection.open(ctx, b)
	if stream == nil {
		return err
	}
	return selection.walk(ctx, b, stream, each)
}

func (s Selection) walk(ctx context.Context, b *bus.Bus, stream jetstream.Stream, each func(Letter) error) error {
	r := &reader{stream: stream, subject: s.subject(b), next: 1, last: stream.CachedInfo().State.LastSeq}
	defer r.close(ctx)
	for {
		var found []Letter
		var err error
		if len(s.IDs) > 0 {
			found, err = s.named(ctx, stream)
		} else {
			found, err = r.read(ctx)
		}
		for _, letter := range found {
			if err := each(letter); err != nil {
				return err
			}
		}
		if len(found) == 0 || len(s.IDs) > 0 {
			return err
		}
	}
}

func (s Selection) named(ctx context.Context, stream jetstream.Stream) (found []Letter, err error) {
	for _, id := range slices.Compact(slices.Sorted(slices.Values(s.IDs))) {
		brief, cancel := context.WithTimeout(ctx, bus.RequestTimeout)
		stored, err := stream.GetMsg(brief, id)
		cancel()
		if id == 0 || errors.Is(err, jetstream.ErrMsgNotFound) || err == nil && s.Target != "" && targetOf(stored.Subject) != s.Target {
			err = ErrNoLetter
		}
		if err != nil {
			return nil, fmt.Errorf("id %d: %w", id, err)
		}
		found = append(found, decodeLetter(id, stored.Subject, stored.Data))
	}
	return found, nil
}

// A reader pages through the letters from next to last.
type reader struct {
	stream     jetstream.Stream
	subject    string
	next, last uint64

	consumer  jetstream.Consumer
	delivered uint64 // by consumer
}

// read returns some more letters, and none at the end. An empty page may also mean
// that the consumer has expired or lost a message, so only a new one can prove the end.
func (r *reader) read(ctx context.Context) ([]Letter, error) {
	const attempts = 3
	for range attempts {
		if r.next > r.last || ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		if r.consumer == nil {
			if err := r.open(ctx); err != nil || r.consumer.CachedInfo().NumPending == 0 {
				return nil, err
			}
		}
		if found := r.fetch(); len(found) > 0 || r.next > r.last {
			return found, nil
		}
		r.close(ctx)
	}
	return nil, errors.New("NATS counts more dead letters, and does not send them; try again")
}

func (r *reader) open(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, bulkTimeout)
	defer cancel()
	r.delivered = 0
	r.consumer, err = r.stream.CreateConsumer(ctx, jetstream.ConsumerConfig{
		FilterSubject: r.subject, DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: r.next,
		AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, Replicas: 1, InactiveThreshold: time.Minute,
	})
	if err != nil {
		return fmt.Errorf("reading the dead letters: %w", err)
	}
	return nil
}

func (r *reader) fetch() (found []Letter) {
	batch, err := r.consumer.FetchNoWait(page)
	if err != nil {
		return nil
	}
	for message := range batch.Messages() {
		meta, err := message.Metadata()
		if err != nil || meta.Sequence.Consumer != r.delivered+1 {
			continue // as do all later ones, until there is a new consumer
		}
		if r.delivered, r.next = r.delivered+1, meta.Sequence.Stream+1; meta.Sequence.Stream <= r.last {
			found = append(found, decodeLetter(meta.Sequence.Stream, message.Subject(), message.Data()))
		}
	}
	return found
}

func (r *reader) close(ctx context.Context) {
	if r.consumer != nil {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), bus.RequestTimeout)
		defer cancel()
		_ = r.stream.DeleteConsumer(ctx, r.consumer.CachedInfo().Name) // or the server does, later
		r.consumer = nil
	}
}
