package lease

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/freshet-cache/freshet/internal/backoff"
	"github.com/freshet-cache/freshet/internal/bus"
)

const (
	lookEvery = 250 * time.Millisecond
	// A holder to whom NATS has had no connection for goneAfter is not waited for.
	goneAfter = time.Second
)

// A Candidate does a job whenever it can get the lease for it.
type Candidate struct {
	Bus *bus.Bus
	// Key names the job, and Holder this process. Both must be fit for a subject.
	Key, Holder string
	// Job runs while the lease is held. Its context ends when that is lost.
	Job func(context.Context, *Lease) error
	// Looked, if set, gets the outcome of each look at the key while the lease is not held.
	Looked func(error)
}

// Run competes for the lease until ctx ends, and then gives it up.
func (c Candidate) Run(ctx context.Context) error {
	presence, err := c.Bus.Conn.Subscribe(c.presence(c.Holder), func(m *nats.Msg) { _ = m.Respond(nil) })
	if err != nil {
		return err
	}
	defer func() { _ = presence.Unsubscribe() }()

	// After a failure the pause is long enough for another candidate to have a try.
	pause := backoff.Backoff{Min: 100 * time.Millisecond, Max: 2 * time.Second}
	for {
		l, err := c.acquire(ctx)
		if err != nil {
			return err
		}
		began := time.Now()
		if err = c.hold(ctx, l); ctx.Err() != nil {
			return context.Cause(ctx)
		}
		c.Bus.Log.WarnContext(ctx, "freshet: no longer leading", "job", c.Key, "error", err)
		if errors.Is(err, ErrLost) && time.Since(began) > takenAfter {
			pause.Reset()
		}
		if err := pause.Wait(ctx); err != nil {
			return err
		}
	}
}

func (c Candidate) presence(holder string) string {
	return c.Bus.Name.Subject("holder." + c.Key + "." + holder)
}

func (c Candidate) hold(ctx context.Context, l *Lease) error {
	held, lose := context.WithCancelCause(ctx)
	l.lose = lose
	var keeper sync.WaitGroup
	keeper.Go(func() { l.keep(held) })
	err := c.Job(held, l)
	if held.Err() != nil {
		err = context.Cause(held)
	}
	lose(nil)
	keeper.Wait()
	if c.Bus.Conn.IsConnected() && l.Check() == nil {
		_ = l.write(context.WithoutCancel(ctx), "") // or it runs out
	}
	return err
}

// A watch is what a candidate has seen of the present holder.
type watch struct {
	record    Record
	revision  uint64
	unchanged time.Time // since when
	gone      time.Time // since when; zero while the holder is connected
}

func (c Candidate) acquire(ctx context.Context) (*Lease, error) {
	// The first look may be that of a process that has just replaced the holder.
	w := watch{gone: time.Now().Add(-goneAfter)}
	for complained := false; ; {
		l, err := c.look(ctx, &w)
		if c.Looked != nil && ctx.Err() == nil {
			c.Looked(err)
		}
		if l != nil {
			return l, nil
		}
		if err != nil && ctx.Err() == nil {
			if w = (watch{}); !complained {
				c.Bus.Log.WarnContext(ctx, "freshet: the lease cannot be read; trying on", "job", c.Key, "error", err)
			}
		}
		complained = err != nil
		select {
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-time.After(lookEvery):
		}
	}
}

// look takes the lease if it is free, has run out or belongs to a process that is gone.
func (c Candidate) look(ctx context.Context, w *watch) (*Lease, error) {
	bucket, err := c.Bus.EnsureBucket(ctx)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, bus.RequestTimeout)
	defer cancel()
	record, revision, err := read(ctx, bucket, c.Key)
	if err != nil {
		return nil, fmt.Errorf("reading lease %s: %w", c.Key, err)
	}
	if w.unchanged.IsZero() || record != w.record || revision != w.revision {
		if !w.unchanged.IsZero() {
			w.gone = time.Time{}
		}
		w.record, w.revision, w.unchanged = record, revision, time.Now()
	}
	if record.Holder != "" && record.Holder != c.Holder && time.Since(w.unchanged) < takenAfter && !c.isGone(ctx, w) {
		return nil, nil
	}

	l := &Lease{Previous: record, bucket: bucket, key: c.Key, holder: c.Holder}
	l.Note(record.Note)
	l.deadline.Store(new(time.Now().Add(heldFor)))
	value, err := json.Marshal(Record{Version: recordVersion, Holder: c.Holder, Note: record.Note})
	if err != nil {
		return nil, err
	}
	if revision == 0 {
		l.revision, err = bucket.Create(ctx, c.Key, value)
	} else {
		l.revision, err = bucket.Update(ctx, c.Key, value, revision)
	}
	if isConflict(err) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("taking lease %s: %w", c.Key, err)
	}
	return l, nil
}

func (c Candidate) isGone(ctx context.Context, w *watch) bool {
	ctx, cancel := context.WithTimeout(ctx, lookEvery)
	defer cancel()
	switch _, err := c.Bus.Conn.RequestWithContext(ctx, c.presence(w.record.Holder), nil); {
	case !errors.Is(err, nats.ErrNoResponders):
		w.gone = time.Time{}
		return false
	case w.gone.IsZero():
		w.gone = time.Now()
	}
	return time.Since(w.gone) >= goneAfter
}
