package relay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/fleet"
	"github.com/freshet-cache/freshet/internal/wire"
)

const (
	// A barrier fails when the feed has not moved for silence.
	silence = 3 * time.Second
	// A request is repeated after repeatAfter, and then at doubling intervals.
	repeatAfter = time.Second
)

var (
	errNoLeader   = errors.New("no sidecar leads under this name; start freshet run, or set Config.NoSidecar")
	errSilent     = errors.New("nothing has come from the stream")
	errNoQuorum   = errors.New("the stream's leader has not heard from most of its replicas")
	errSuperseded = errors.New("the stream or its leader changed meanwhile")
)

// Barrier implements [binlog.Feed]. The sidecar asks the database once for all
// the barriers that are waiting.
func (f *Feed) Barrier(ctx context.Context) error {
	_, err := link{f}.Barrier(ctx, fleet.Request{})
	return err
}

func (l link) Barrier(ctx context.Context, request fleet.Request) (answer fleet.Answer, err error) {
	ctx, cancel := l.runner.Bind(ctx)
	defer cancel()
	watched, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	go l.watchProgress(watched, giveUp)
	if l.hasLog {
		answer, err = l.sidecarBarrier(watched, request)
	} else {
		err = l.streamBarrier(watched)
	}
	switch {
	case err == nil:
		return answer, nil
	case ctx.Err() != nil:
		return answer, context.Cause(ctx)
	default:
		return answer, fmt.Errorf("relay: barrier: %w", cmp.Or(context.Cause(watched), err))
	}
}

// watchProgress lets a barrier wait for a feed that lags, but not for one that stands still.
func (f *Feed) watchProgress(ctx context.Context, giveUp context.CancelCauseFunc) {
	for before := f.progress.Get(); ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(silence):
		}
		now := f.progress.Get()
		if now.cursor == before.cursor && !f.applying.Load() {
			giveUp(cmp.Or(now.err, errSilent))
			return
		}
		// The request or its answer may have been lost, and the next repeat be far off.
		if now.reconnects != before.reconnects || before.cursor.Term != 0 && now.cursor.Term != before.cursor.Term {
			giveUp(errSuperseded)
			return
		}
		before = now
	}
}

// sidecarBarrier waits for the message that the leader names. Its number alone
// would prove nothing, since a stream that loses its tail uses numbers again. A
// leader that misses a message of its own begins another term, so only its
// messages count; and as it may not have heard of the last, they count only once
// the cursor has been verified on the present connection.
func (f *Feed) sidecarBarrier(ctx context.Context, request fleet.Request) (fleet.Answer, error) {
	answer, err := f.askLeader(ctx, request)
	if err != nil {
		return fleet.Answer{}, err
	}
	reconnects := f.bus.Conn.Stats().Reconnects
	err = f.await(ctx, func(p progress) (reached, missed bool) {
		return p.cursor.Term == answer.Term && p.cursor.Led >= answer.Sequence && p.reconnects >= reconnects, p.cursor.Term > answer.Term
	})
	return fleet.Answer{Shared: answer.Shared}, err
}

// askLeader takes the first answer to any of its requests: all were sent after the call began.
func (f *Feed) askLeader(ctx context.Context, request fleet.Request) (wire.BarrierAnswer, error) {
	type outcome struct {
		reply *nats.Msg
		err   error
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	data := wire.BarrierRequest{PatienceMillis: request.Patience.Milliseconds(), Shared: request.Shared}.Encode()
	outcomes := make(chan outcome, 1)
	for wait := repeatAfter; ; wait *= 2 {
		if !f.bus.Conn.IsConnected() {
			return wire.BarrierAnswer{}, bus.ErrDisconnected
		}
		go func() {
			reply, err := f.bus.Conn.RequestWithContext(ctx, f.bus.Name.Barrier(), data)
			select {
			case outcomes <- outcome{reply, err}:
			default:
			}
		}()
		select {
		case <-time.After(wait):
		case o := <-outcomes:
			return readAnswer(o.reply, o.err)
		}
	}
}

func readAnswer(reply *nats.Msg, err error) (wire.BarrierAnswer, error) {
	if errors.Is(err, nats.ErrNoResponders) {
		err = errNoLeader
	}
	if err != nil {
		return wire.BarrierAnswer{}, err
	}
	answer, err := wire.DecodeBarrierAnswer(reply.Data)
	if answer.Error != "" {
		err = fmt.Errorf("the sidecar reports: %s", answer.Error)
	}
	return answer, err
}

// streamBarrier waits for all that services had published before the call. A
// server that restarts may lose messages, so the cursor counts only if it has
// been verified since the connection last broke.
func (f *Feed) streamBarrier(ctx context.Context) error {
	log, err := f.bus.OpenLog(ctx)
	if errors.Is(err, bus.ErrNoStream) {
		log, err = f.bus.EnsureLog(ctx)
	}
	if err != nil {
		return err
	}
	if !log.HasQuorum() {
		return errNoQuorum
	}
	reconnects := f.bus.Conn.Stats().Reconnects
	return f.await(ctx, func(p progress) (reached, missed bool) {
		return p.cursor.Stream == log.ID && p.cursor.Sequence >= log.State.LastSeq && p.reconnects >= reconnects && p.err == nil, false
	})
}

func (f *Feed) await(ctx context.Context, test func(progress) (reached, missed bool)) error {
	p, err := f.progress.Wait(ctx, func(p progress) bool {
		reached, missed := test(p)
		return reached || missed || p.stopped
	})
	switch reached, _ := test(p); {
	case err != nil || reached:
		return err
	case p.stopped:
		return p.err
	default:
		return errSuperseded
	}
}
