package querybench

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// A side makes a number of calls in each of its turns.
type side struct {
	calls int
	call  func() error
}

// turn returns the microseconds that a call took.
func (s side) turn(b *testing.B) float64 {
	began := time.Now()
	for range s.calls {
		must(b, s.call())
	}
	return time.Since(began).Seconds() * 1e6 / float64(s.calls)
}

// A comparison has each round's time for a call, in microseconds.
type comparison struct{ bare, wrapped []float64 }

// takeTurns alternates in turns so short that both sides meet the same noise. The
// first round only warms up.
func takeTurns(b *testing.B, span time.Duration, bare, wrapped side) (c comparison) {
	const leastRounds = 9
	bare.turn(b)
	wrapped.turn(b)
	order := rand.New(rand.NewPCG(1, 0))
	for end := time.Now().Add(span); len(c.bare) < leastRounds || time.Now().Before(end); {
		if order.IntN(2) == 0 {
			c.bare, c.wrapped = append(c.bare, bare.turn(b)), append(c.wrapped, wrapped.turn(b))
		} else {
			c.wrapped, c.bare = append(c.wrapped, wrapped.turn(b)), append(c.bare, bare.turn(b))
		}
	}
	return c
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func (c comparison) added() string {
	bare, wrapped := median(c.bare), median(c.wrapped)
	return fmt.Sprintf("%.0f µs | %.0f µs | %.0f µs", bare, wrapped, wrapped-bare)
}

// slowdown gives the median of the rounds' ratios. Its interval comes from ranks, as
// in a sign test, since the times follow no known distribution.
func (c comparison) slowdown() string {
	percents := make([]float64, len(c.bare))
	for i := range percents {
		percents[i] = 100 * (c.wrapped[i]/c.bare[i] - 1)
	}
	slices.Sort(percents)
	middle, reach := len(percents)/2, int(math.Ceil(0.98*math.Sqrt(float64(len(percents)))))
	return fmt.Sprintf("%.1f µs | %.1f µs | %+.1f%% | %+.1f%% to %+.1f%%",
		median(c.bare), median(c.wrapped), percents[middle], percents[middle-reach], percents[middle+reach])
}
