package daemon

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/freshet-cache/freshet/internal/render"
	"github.com/freshet-cache/freshet/internal/retry"
	"github.com/freshet-cache/freshet/internal/source"
	"github.com/freshet-cache/freshet/internal/status"
)

const (
	slotEvery, streamEvery = 5 * time.Second, 2 * time.Second
	// maxTargets bounds the labels of metrics, since any service can name a target.
	maxTargets = 64
)

// poll renews the figures until ctx ends. A server that hangs holds up only its own.
func (w *watch) poll(ctx context.Context) error {
	var pollers sync.WaitGroup
	if slot := w.Source.OpenSlot(); slot != nil {
		defer slot.Close()
		pollers.Go(func() { w.repeat(ctx, slotEvery, func() { w.readSlot(ctx, slot) }) })
	}
	pollers.Go(func() { w.repeat(ctx, streamEvery, func() { w.readStream(ctx) }) })
	pollers.Go(func() { w.repeat(ctx, streamEvery, func() { w.readDepths(ctx) }) })
	pollers.Wait()
	return nil
}

// repeat also reads as soon as the sidecar turns ready, which at the first start
// is when the slot and the stream have come to exist.
func (w *watch) repeat(ctx context.Context, interval time.Duration, read func()) {
	ticks := time.NewTicker(100 * time.Millisecond)
	defer ticks.Stop()
	var last time.Time
	for wasReady := false; ctx.Err() == nil; {
		ready := w.snapshot().Report.Healthy
		if time.Since(last) >= interval || ready && !wasReady {
			read()
			last = time.Now()
		}
		wasReady = ready
		select {
		case <-ctx.Done():
		case <-ticks.C:
		}
	}
}

func (w *watch) readSlot(ctx context.Context, slot *source.Slot) {
	state, err := slot.State(ctx)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.report.Slot = &status.Slot{
		Name: w.Source.Slot, State: state.State, Active: state.Active, RetainedBytes: state.RetainedBytes, Error: errorText(err),
	}
}

func (w *watch) readStream(ctx context.Context) {
	log, err := w.bus.OpenLog(ctx)
	stream := status.Stream{
		Name: w.bus.Name.Log(), Messages: log.State.Msgs, Bytes: log.State.Bytes, LastSequence: log.State.LastSeq, Error: errorText(err),
	}
	if err == nil {
		stream.Replicas = log.CachedInfo().Config.Replicas
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.report.Stream = stream
}

func (w *watch) readDepths(ctx context.Context) {
	depths, err := retry.ReadDepths(ctx, w.bus)
	names := slices.Sorted(maps.Keys(depths))
	if names = names[:min(len(names), maxTargets)]; err == nil && w.queue != nil && !slices.Contains(names, redisTarget) {
		names = append(names, redisTarget)
	}
	deletes := status.Deletes{Error: errorText(err)}
	for _, name := range names {
		deletes.Targets = append(deletes.Targets, status.Target{Name: name, RetryDepth: depths[name].Waiting, DeadLetters: depths[name].Dead})
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.report.Deletes = deletes
}

func errorText(err error) string {
	if err == nil {
		return ""
	}
	return render.Error(err)
}
