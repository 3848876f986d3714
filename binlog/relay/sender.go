package relay

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/freshet-cache/freshet/binlog/relay/internal/outbox"
	"github.com/freshet-cache/freshet/internal/backoff"
	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/fleet"
	"github.com/freshet-cache/freshet/internal/wake"
	"github.com/freshet-cache/freshet/internal/wire"
)

// callerWait is how long a caller of Invalidate or Close waits for the stream.
const callerWait = time.Second

// A sender publishes a service's invalidations, and retries those that fail.
type sender struct {
	bus     *bus.Bus
	origin  string
	create  bool
	mask    masker
	outbox  outbox.Outbox
	failing atomic.Bool // callers go straight to the outbox until a retry succeeds
	wake    wake.Signal
	stop    context.CancelFunc
	stopped chan struct{}
}

type masker func(context.Context, []fleet.Invalidation) []fleet.Invalidation

func newSender(b *bus.Bus, origin string, create bool, mask masker) *sender {
	s := &sender{bus: b, origin: origin, create: create, mask: mask, wake: wake.New(), stopped: make(chan struct{})}
	s.outbox.Widened = func(name string) {
		b.Log.Warn("freshet: the queue of invalidations is full, so some have become a wider one", "of", name)
	}
	ctx, stop := context.WithCancel(context.Background())
	s.stop = stop
	go s.retry(ctx)
	return s
}

func (s *sender) keepIn(dir string) error {
	defer s.wake.Send()
	if err := s.outbox.KeepIn(filepath.Join(dir, "invalidations-"+string(s.bus.Name))); err != nil {
		return fmt.Errorf("relay: %w", err)
	}
	return nil
}

func (s *sender) publish(ctx context.Context, invalidations []fleet.Invalidation) (queued bool, err error) {
	if !s.failing.Load() && ctx.Err() == nil {
		brief, cancel := context.WithTimeout(ctx, callerWait)
		defer cancel()
		if invalidations, err = s.send(brief, invalidations); err == nil {
			return false, nil
		} else if ctx.Err() == nil {
			s.noteFailure(err)
		}
	}
	defer s.wake.Send()
	if err := s.outbox.Add(invalidations); err != nil {
		return true, fmt.Errorf("relay: %w", err)
	}
	return true, nil
}

func (s *sender) noteFailure(err error) {
	if !s.failing.Swap(true) {
		s.bus.Log.Warn("freshet: invalidations are queued until the stream takes them", "error", err)
	}
}

// send returns those that the stream may not have.
func (s *sender) send(ctx context.Context, invalidations []fleet.Invalidation) ([]fleet.Invalidation, error) {
	for unsent := s.mask(ctx, invalidations); len(unsent) > 0; {
		data, rest := wire.AppendInvalidations(nil, wire.Message{Origin: s.origin, Invalidations: unsent}, s.bus.MessageLimit())
		if _, err := s.bus.Publish(ctx, s.bus.Name.Invalidations(), data); err != nil {
			return invalidations[len(invalidations)-len(unsent):], err
		}
		unsent = rest
	}
	return nil, nil
}

func (s *sender) retry(ctx context.Context) {
	defer close(s.stopped)
	pause := backoff.Backoff{Min: 20 * time.Millisecond, Max: 500 * time.Millisecond}
	for {
		select {
		case <-s.wake:
		case <-ctx.Done():
			return
		}
		for err := s.flush(ctx); err != nil; err = s.flush(ctx) {
			if s.create && errors.Is(err, jetstream.ErrNoStreamResponse) {
				_, _ = s.bus.EnsureLog(ctx) // the next attempt tells
			}
			if pause.Wait(ctx) != nil {
				return
			}
			s.noteFailure(err)
		}
		pause.Reset()
	}
}

// flush sends until the outbox is empty.
func (s *sender) flush(ctx context.Context) error {
	for due := s.outbox.Due(); len(due) > 0; due = s.outbox.Due() {
		if _, err := s.send(ctx, due); err != nil {
			return err
		}
		if s.failing.Swap(false) {
			s.bus.Log.InfoContext(ctx, "freshet: the stream takes invalidations again")
		}
		if err := s.outbox.Sent(); err != nil {
			s.bus.Log.WarnContext(ctx, "freshet: invalidations that were sent stay on disk, and may be sent again", "error", err)
		}
	}
	return nil
}

func (s *sender) close() error {
	s.stop()
	<-s.stopped
	ctx, cancel := context.WithTimeout(context.Background(), callerWait)
	defer cancel()
	failure := s.flush(ctx)
	if err := s.outbox.Close(); err != nil {
		return fmt.Errorf("relay: %w", errors.Join(err, failure))
	}
	return nil
}
