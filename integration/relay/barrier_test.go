package relay

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/wire"
)

// ask sends a barrier request until a leader answers it.
func (r rig) ask(b *bus.Bus, request string) (answer wire.BarrierAnswer) {
	r.t.Helper()
	contract.Eventually(r.t, "an answer", func() bool {
		reply, err := b.Conn.Request(r.name.Barrier(), []byte(request), bus.RequestTimeout)
		if err == nil {
			answer, err = wire.DecodeBarrierAnswer(reply.Data)
		}
		return err == nil && answer.Error == ""
	})
	return answer
}

func TestBarrierAndSyncWaitForASourceThatLags(t *testing.T) {
	const lag = 5500 * time.Millisecond
	r := newRig(t).withDatabase()
	var lagging atomic.Bool
	r.leadHooked(hooks{barrier: func(ctx context.Context) error {
		if lagging.Load() {
			select {
			case <-time.After(lag):
			case <-ctx.Done():
			}
		}
		return nil
	}})
	feed, users := r.follow(), r.service().byID("users")
	r.exec("INSERT INTO users (id) VALUES (2)")
	feed.Expect(t, "insert users (id=2)")
	lagging.Store(true)
	passed := make(chan error, 1)
	go func() { passed <- feed.Feed.Barrier(t.Context()) }()
	users.expectDropped(2)
	must(t, <-passed)
}

func TestBarrierWaitsForASinkThatLags(t *testing.T) {
	r := newRig(t).withDatabase()
	r.lead()
	feed := r.follow()
	feed.OnApply(func(_ context.Context, batch binlog.Batch) error {
		if len(batch.Changes) > 0 {
			time.Sleep(6500 * time.Millisecond)
		}
		return nil
	})
	r.exec("INSERT INTO users (id) VALUES (2)")
	must(t, feed.Feed.Barrier(bounded(t)))
	if got := contract.Describe(feed.Take()); len(got) != 1 {
		t.Errorf("the barrier passed after %q", got)
	}
}

func TestBarrierFailsWhenTheSourceOrNATSDoesNotAnswer(t *testing.T) {
	r := newRig(t).withDatabase()
	var down atomic.Bool
	r.leadHooked(hooks{barrier: func(context.Context) error {
		if down.Load() {
			return errors.New("the database is down")
		}
		return nil
	}})
	cut, proxy := r.proxied()
	feed := cut.follow()
	down.Store(true)
	if err := feed.Feed.Barrier(bounded(t)); err == nil || !strings.Contains(err.Error(), "the database is down") {
		t.Errorf("Barrier returned %v", err)
	}
	down.Store(false)
	feed.Expect(t)
	proxy.Silence()
	ctx := bounded(t)
	if err := feed.Feed.Barrier(ctx); err == nil || ctx.Err() != nil {
		t.Errorf("on a silent connection, Barrier returned %v", err)
	}
}

// The leader here never answers a patient request, and keeps the stream moving so that none gives up.
func TestPatientBarrierDoesNotDelaySync(t *testing.T) {
	r := newRig(t).withDatabase()
	r.lead().stop()
	b := r.connect()
	last, err := b.LastChanges(t.Context(), r.log())
	must(t, err)
	mark := fmt.Appendf(nil, `{"version":1,"term":%d,"catalog":%q,"changes":[]}`, last.Cursor.Term, last.Cursor.Catalog)
	var patient atomic.Int64
	_, err = b.Conn.Subscribe(r.name.Barrier(), func(m *nats.Msg) {
		if wire.DecodeBarrierRequest(m.Data).PatienceMillis > 0 {
			patient.Add(1)
		} else if sequence, err := b.Publish(t.Context(), r.name.Changes(), mark); err == nil {
			_ = m.Respond(wire.BarrierAnswer{Term: last.Cursor.Term, Sequence: sequence}.Encode())
		}
	})
	must(t, errors.Join(err, b.Conn.Flush()))
	s := r.service()
	contract.Eventually(t, "a patient request", func() bool { return patient.Load() > 0 })
	ctx, synced := bounded(t), make(chan error, 1)
	go func() { synced <- s.Sync(ctx) }()
	for len(synced) == 0 {
		r.publish(b, r.name.Changes(), string(mark))
		time.Sleep(20 * time.Millisecond)
	}
	must(t, <-synced)
}

func TestPatientRequestsCostTheDatabaseNothing(t *testing.T) {
	const requests, heartbeat = 200, 500 * time.Millisecond
	r := newRig(t).withDatabase()
	l, b := r.lead(), r.connect()
	answers, err := b.Conn.SubscribeSync(nats.NewInbox())
	must(t, err)
	began, before := time.Now(), l.Stats().Barriers
	for range requests {
		must(t, b.Conn.PublishRequest(r.name.Barrier(), answers.Subject, wire.BarrierRequest{PatienceMillis: 500}.Encode()))
		time.Sleep(5 * time.Millisecond)
	}
	for range requests {
		_, err := answers.NextMsg(patience)
		must(t, err)
	}
	if got, most := l.Stats().Barriers-before, uint64(time.Since(began)/heartbeat)+3; got > most {
		t.Errorf("the database saw %d barriers, and would have seen up to %d without the requests", got, most)
	}
}
