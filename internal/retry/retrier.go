package retry

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/wire"
)

const (
	// A retry comes again after ackWait without a word from the process that took it.
	ackWait = 6 * time.Second
	// After idleCheck without a retry, the retrier asks whether its streams are still there.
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

// prepare makes the streams and the consumer, as far as they are missing.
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
	for ctx.Err() == nil {
		began := time.Now()
		if r.fetch(ctx) > 0 {
			continue
		}
		// A failure of prepare must not stop the fetching: it may be waiting for room.
		if err := r.prepare(ctx); err != nil {
			r.complain(ctx, err)
		}
		select {
		case <-time.After(idleCheck/10 - time.Since(began)):
		case <-ctx.Done():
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

// settle tries one retry, and tells the server what is to become of it.
func (r *retrier) settle(ctx context.Context, message jetstream.Msg) error {
	meta, err := message.Metadata()
	if err != nil {
		return err
	}
	try := int(min(meta.NumDelivered, math.MaxInt32))
	e := decodeEntry(message.Data())
	if e.tried && try == 1 {
		return message.NakWithDelay(r.options.delay(try))
	}
	stop := keepAlive(message)
	failure := r.try(ctx, e.change)
	stop()
	switch {
	case failure == nil:
		return message.Ack()
	case ctx.Err() != nil:
		return message.Nak()
	case try < r.options.Tries:
		return message.NakWithDelay(r.options.delay(try))
	}
	letter := Letter{Target: r.options.Name, Change: e.change, Tries: try, Time: time.Now().UTC(), Error: truncate(failure.Error())}
	if letter.ID, err = putLetter(ctx, r.bus, letter); err != nil {
		r.complain(ctx, err)
		return message.NakWithDelay(r.options.delay(try))
	}
	defer r.report(ctx, letter)
	return message.Ack()
}

// keepAlive keeps the server from delivering message again, until stop has returned.
func keepAlive(message jetstream.Msg) (stop func()) {
	stopped := make(chan struct{})
	go func() {
		for {
			select {
			case <-stopped:
				return
			case <-time.After(ackWait / 3):
				_ = message.InProgress() // or the delete is made twice
			}
		}
	}()
	return func() { stopped <- struct{}{} }
}

func (q *Queue) report(ctx context.Context, letter Letter) {
	dead := q.dead.Add(1)
	q.warnDead.Do(func() {
		q.bus.Log.ErrorContext(ctx, "freshet: a delete has failed its last try; see freshet deadletters list",
			"target", letter.Target, "id", letter.ID, "op", wire.OpName(letter.Change.Op), "table", letter.Change.Table.String(), "dead_letters", dead)
	})
	if q.options.OnDead != nil {
		q.reporting.Lock()
		defer q.reporting.Unlock()
		q.options.OnDead(letter)
	}
}
