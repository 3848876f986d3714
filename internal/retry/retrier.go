package retry

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/bus"
)

const (
	// A retry comes again after ackWait without a word from the process that took it.
	ackWait = 6 * time.Second
	// After idleCheck without a retry, the retrier asks whether its stream is still there.
	idleCheck = time.Second
)

// A retrier works through the stream of retries for one term.
//
// The server keeps the time and the count: a failed try is refused with a delay,
// and a message's nth delivery is the nth try of its delete.
type retrier struct {
	*Queue
	progress *progress
	consumer jetstream.Consumer
	slots    slots
	running  sync.WaitGroup
}

// begin comes before the log is read, so that the note names the stream that takes the retries.
func (r *retrier) begin(ctx context.Context) error {
	// Only the fetching can make room, and run prepares again.
	if err := r.prepare(ctx); err != nil && !errors.Is(err, errFull) {
		return err
	}
	// Deletes can do without this stream, but the operator should hear of it before the first letter.
	if _, err := letters.ensure(ctx, r.bus); err != nil {
		r.complain(ctx, err)
	}
	return nil
}

// prepare makes the stream and the consumer, as far as they are missing.
func (r *retrier) prepare(ctx context.Context) error {
	stream, err := retries.ensure(ctx, r.bus)
	if err != nil {
		return err
	}
	id := identity(stream)
	if err := r.ensureConsumer(ctx, stream, id); err != nil {
		return err
	}
	if was := r.progress.retriesIn(); was != "" && was != id {
		// Nobody knows which deletes went with the old stream.
		if err := putRetry(ctx, r.bus, r.options.Name, entry{change: binlog.Change{Op: binlog.OpAll, Cause: binlog.CauseResync}}); err != nil {
			return err
		}
		r.bus.Log.WarnContext(ctx, "freshet: the stream of retries was lost, so the target drops everything", "target", r.options.Name)
	}
	r.progress.setRetriesIn(id)
	return nil
}

func (r *retrier) ensureConsumer(ctx context.Context, stream jetstream.Stream, id string) error {
	ctx, cancel := context.WithTimeout(ctx, bus.RequestTimeout)
	defer cancel()
	// With the identity in the name, a late acknowledgement cannot remove the
	// message that has its number in a new stream.
	name := r.options.Name + "_" + id
	consumer, err := stream.Consumer(ctx, name)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		consumer, err = stream.CreateConsumer(ctx, jetstream.ConsumerConfig{
			Durable: name, FilterSubject: retries.subject(r.bus, r.options.Name),
			AckPolicy: jetstream.AckExplicitPolicy, AckWait: ackWait,
			MaxAckPending: -1, // retries that wait out their delay count, and would hold up the others
		})
	}
	if err != nil {
		return fmt.Errorf("consumer %s: %w", name, err)
	}
	r.consumer = consumer
	return nil
}

func (r *retrier) run(ctx context.Context, started <-chan struct{}) error {
	defer r.running.Wait()
	select {
	case <-started:
	case <-ctx.Done():
	}
	for prepared := false; ctx.Err() == nil; {
		soonest := time.After(idleCheck / 10) // a fetch that fails does so at once
		busy := r.fetch(ctx) > 0
		if busy && prepared {
			continue
		}
		err := r.prepare(ctx)
		if prepared = err == nil; !prepared {
			r.complain(ctx, err)
		}
		if !busy {
			select {
			case <-soonest:
			case <-ctx.Done():
			}
		}
	}
	return context.Cause(ctx)
}

// fetch begins some retries, and returns how many. It asks for no more than can
// begin at once: one that waited here would be delivered again, and lose a try.
func (r *retrier) fetch(ctx context.Context) (begun int) {
	if r.slots.take(ctx) != nil {
		return 0
	}
	taken := 1
	for r.slots.takeIfFree() {
		taken++
	}
	defer func() {
		for range taken - begun {
			r.slots.release()
		}
	}()
	brief, cancel := context.WithTimeout(ctx, idleCheck)
	defer cancel()
	batch, err := r.consumer.Fetch(taken, jetstream.FetchContext(brief))
	if err != nil {
		return 0 // prepare finds the cause
	}
	for message := range batch.Messages() {
		begun++
		r.running.Go(func() {
			defer r.slots.release()
			_ = r.settle(ctx, message) // without an answer it comes again
		})
	}
	return begun
}
