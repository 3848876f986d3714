package sidecar

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/wake"
	"github.com/freshet-cache/freshet/internal/wire"
)

const (
	// heartbeat spaces the barriers that run unasked. They serve every request that
	// can wait, so the database sees the same queries for one service or a thousand.
	heartbeat = 500 * time.Millisecond
	// While the feed lags, up to maxRunning barriers overlap, begun overlapAfter apart.
	maxRunning, overlapAfter = 8, heartbeat / 2
	// maxWaiting bounds the requests that wait for the next barrier.
	maxWaiting = 20_000
	// giveUpAfter ends a term in which nothing works: a standby may have better luck.
	giveUpAfter = 10 * time.Second
)

// barriers answers the requests of one term. An answer names a message that was
// published for it, so only a leader that the stream accepts can give one.
type barriers struct {
	sidecar   *Sidecar
	feed      binlog.Feed
	publisher *publisher
	wake      wake.Signal
	shared    chan struct{} // closed when a service first asks for the shared tier
	askShared func()

	mu      sync.Mutex // guards the rest
	waiting []string   // subjects for answers
	due     time.Time  // when the least patient of them needs a barrier to begin
}

func newBarriers(s *Sidecar, feed binlog.Feed, p *publisher) *barriers {
	b := &barriers{sidecar: s, feed: feed, publisher: p, wake: wake.New(), shared: make(chan struct{})}
	b.askShared = sync.OnceFunc(func() { close(b.shared) })
	return b
}

func (b *barriers) request(m *nats.Msg) {
	request := wire.DecodeBarrierRequest(m.Data)
	if request.Shared {
		b.askShared()
	}
	b.sidecar.note(func(stats *Stats) { stats.Requests++ })
	due := time.Now().Add(time.Duration(min(max(request.PatienceMillis, 0), heartbeat.Milliseconds())) * time.Millisecond)
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case m.Reply == "", strings.HasPrefix(m.Reply, "$"), strings.HasPrefix(m.Reply, "freshet."):
		return // or a service could publish with the sidecar's permissions
	case len(b.waiting) >= maxWaiting:
		b.answer([]string{m.Reply}, wire.BarrierAnswer{Error: fmt.Sprintf("%d barriers are waiting already", maxWaiting)})
		return
	case len(b.waiting) == 0 || due.Before(b.due):
		b.due = due
		b.wake.Send()
	}
	b.waiting = append(b.waiting, m.Reply)
}

// serve begins barriers until ctx ends, or they have all failed for too long.
func (b *barriers) serve(ctx context.Context) error {
	subscription, err := b.publisher.bus.Conn.Subscribe(b.publisher.bus.Name.Barrier(), b.request)
	if err != nil {
		return err
	}
	var rounds sync.WaitGroup
	ctx, cancel := context.WithCancel(ctx)
	defer func() {
		_ = subscription.Unsubscribe() // it fails only once the connection is closed
		cancel()
		rounds.Wait()
	}()

	next := time.NewTimer(0)
	defer next.Stop()
	outcomes, running := make(chan error, maxRunning), 0
	var last, failing time.Time
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-b.wake:
		case <-next.C:
		case err := <-outcomes:
			switch running--; {
			case err == nil:
				failing = time.Time{}
			case errors.Is(err, errHistoryLost):
				return err
			case failing.IsZero():
				failing = time.Now()
			case time.Since(failing) > giveUpAfter:
				return fmt.Errorf("no barrier has passed for %v: %w", giveUpAfter, err)
			}
		}
		if running == maxRunning {
			continue
		}
		waiting, wait := b.take(last, running > 0 || !failing.IsZero())
		if wait <= 0 {
			running, last, wait = running+1, time.Now(), overlapAfter
			rounds.Go(func() { outcomes <- b.round(ctx, waiting) })
		}
		next.Reset(wait)
	}
}

// take returns the requests for a barrier that is to begin now, or how long it has to wait.
func (b *barriers) take(last time.Time, busy bool) (waiting []string, wait time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if wait = heartbeat - time.Since(last); len(b.waiting) > 0 {
		wait = min(wait, time.Until(b.due))
	}
	if busy {
		wait = max(wait, overlapAfter-time.Since(last))
	}
	if wait <= 0 {
		waiting, b.waiting = b.waiting, nil
	}
	return waiting, wait
}

func (b *barriers) round(ctx context.Context, waiting []string) error {
	began := time.Now()
	var marked bus.Cursor
	err := b.feed.Barrier(ctx)
	if err == nil {
		marked, err = b.publisher.mark(ctx)
	}
	answer := wire.BarrierAnswer{Term: marked.Term, Sequence: marked.Sequence, Shared: b.sidecar.config.Shared != nil}
	if ctx.Err() != nil || b.publisher.lease.Check() != nil {
		return err // the requests are repeated, and the next leader answers
	}
	b.sidecar.note(func(stats *Stats) {
		if stats.Barriers, stats.Err = stats.Barriers+1, err; err != nil {
			stats.BarrierFailures++
		} else if began.After(stats.Proved) {
			stats.Proved = began
		}
	})
	if err != nil {
		answer = wire.BarrierAnswer{Error: err.Error()}
	}
	b.answer(waiting, answer)
	return err
}

func (b *barriers) answer(subjects []string, answer wire.BarrierAnswer) {
	data := answer.Encode()
	for _, subject := range subjects {
		_ = b.publisher.bus.Conn.Publish(subject, data) // who gets no answer asks again
	}
}
