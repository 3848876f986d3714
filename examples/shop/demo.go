package main

import (
	"context"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

// A demo is what the page needs beyond the shop: visitors, a measure of the
// feed's lag, and the experiments behind the buttons.
type demo struct {
	*shop
	stop func()

	invited atomic.Pointer[time.Time] // when a page last asked for visitors
	lag     lagProbe

	busy  atomic.Bool // an experiment runs
	floor sync.Mutex  // keeps visitors out of an experiment's figures
}

func startDemo(ctx context.Context, s *shop) *demo {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	d := &demo{shop: s, lag: lagProbe{wanted: make(chan struct{}, 1)}}
	d.stop = func() {
		cancel()
		running.Wait()
	}
	running.Go(func() { d.runVisitors(ctx) })
	running.Go(func() { d.lag.run(ctx, s.client) })
	return d
}

// experiment makes a handler that refuses while another experiment runs. Nothing
// of the request reaches run, so a caller chooses neither its target nor its size.
func experiment[T any](d *demo, run func(context.Context) (T, error)) http.Handler {
	return answer(http.StatusOK, func(r *http.Request) (result T, err error) {
		if !d.busy.CompareAndSwap(false, true) {
			return result, refusal{http.StatusTooManyRequests, "another experiment is running; try again when it has ended"}
		}
		defer d.busy.Store(false)
		d.floor.Lock()
		defer d.floor.Unlock()
		return run(r.Context())
	})
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }
