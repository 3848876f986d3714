package retry

import (
	"context"
	"math"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/freshet-cache/freshet/internal/wire"
)

// settle tries one retry, and tells the server what is to become of it.
func (q *Queue) settle(ctx context.Context, message jetstream.Msg) error {
	meta, err := message.Metadata()
	if err != nil {
		return err
	}
	try := int(min(meta.NumDelivered, math.MaxInt32))
	e := decodeEntry(message.Data())
	if e.tried && try == 1 {
		return message.NakWithDelay(q.options.delay(try))
	}
	stop := keepAlive(message)
	failure := q.try(ctx, e.change)
	stop()
	switch {
	case failure == nil:
		return message.Ack()
	case ctx.Err() != nil:
		return message.Nak()
	case try < q.options.Tries:
		return message.NakWithDelay(q.options.delay(try))
	}
	letter := Letter{Target: q.options.Name, Change: e.change, Tries: try, Time: time.Now().UTC(), Error: truncate(failure.Error())}
	if letter.ID, err = putLetter(ctx, q.bus, letter); err != nil {
		q.complain(ctx, err)
		return message.NakWithDelay(q.options.delay(try))
	}
	defer q.report(ctx, letter)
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
