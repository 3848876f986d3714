package storebench

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
)

// A setter writes one string.
type setter func(key, value string) error

// writeDuring overwrites random keys among the first few, one after the other,
// from before event begins until it has ended. It tells took the time of each write.
func writeDuring(b *testing.B, set setter, keys int, event func(), took func(time.Duration)) {
	var writer errgroup.Group
	var ended atomic.Bool
	writing := make(chan struct{})
	writer.Go(func() error {
		random := rand.New(rand.NewPCG(1, 1))
		close(writing)
		for {
			k := random.IntN(keys)
			key, value, began := keyName(k), text(k), time.Now()
			err := set(key, value)
			if took(time.Since(began)); err != nil || ended.Load() {
				return err
			}
		}
	})
	defer func() {
		ended.Store(true)
		must(b, writer.Wait())
	}()
	<-writing
	event()
}

// A spread describes the writes during one event. A stall delays a single
// write, so it shows in the maximum and the rate rather than in the percentiles.
type spread struct {
	p50, p99, max, event time.Duration
	perSecond            int
}

func timeWrites(b *testing.B, set setter, keys int, event func()) spread {
	delays := make([]time.Duration, 0, 2*million)
	began := time.Now()
	writeDuring(b, set, keys, event, func(d time.Duration) { delays = append(delays, d) })
	lasted, n := time.Since(began), len(delays)
	slices.Sort(delays)
	return spread{p50: delays[n/2], p99: delays[n*99/100], max: delays[n-1], event: lasted, perSecond: int(float64(n) / lasted.Seconds())}
}

func medianSpread(all []spread) spread {
	return spread{
		p50:       medianOf(all, func(s spread) time.Duration { return s.p50 }),
		p99:       medianOf(all, func(s spread) time.Duration { return s.p99 }),
		max:       medianOf(all, func(s spread) time.Duration { return s.max }),
		event:     medianOf(all, func(s spread) time.Duration { return s.event }),
		perSecond: medianOf(all, func(s spread) int { return s.perSecond }),
	}
}

func micros(d time.Duration) string { return fmt.Sprintf("%.1f µs", 1e6*d.Seconds()) }
func millis(d time.Duration) string { return fmt.Sprintf("%.1f ms", 1e3*d.Seconds()) }
