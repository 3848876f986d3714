package querybench

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
)

// writes gives the time that each writer spends on a write. The feed follows both sides.
func writes(b *testing.B, r *rig) (lines []string) {
	const each = 10
	for _, writers := range []int{1, 8} {
		together := func(h handle) side {
			write := h.write(b, update)
			return side{1, func() error {
				var group errgroup.Group
				for writer := range writers {
					group.Go(func() (err error) {
						for i := 0; i < each && err == nil; i++ {
							err = write(background, int64(1+writer*each+i))
						}
						return err
					})
				}
				return group.Wait()
			}}
		}
		c := takeTurns(b, 700*time.Millisecond, together(r.bare), together(r.wrapped))
		for i := range c.bare {
			c.bare[i], c.wrapped[i] = c.bare[i]/each, c.wrapped[i]/each
		}
		lines = append(lines, fmt.Sprintf("%d | %s", writers, c.added()))
	}
	return lines
}

func hitRatios(b *testing.B, r *rig) []string {
	const span, readsPerSecond, writesPerSecond = 800 * time.Millisecond, 20_000, 500
	line := func(name string, writer handle) string {
		r.warm(b)
		read, write, before := r.wrapped.read(b, lookUp), writer.write(b, update), r.stats()
		var written float64
		var writing errgroup.Group
		writing.Go(func() (err error) {
			written, err = steadily(span, writesPerSecond, write)
			return err
		})
		reads, err := steadily(span, readsPerSecond, read)
		must(b, writing.Wait())
		must(b, err)
		return fmt.Sprintf("%s | %.0f | %.0f | %.1f%% | %.1f%%", name, reads/span.Seconds(), written/span.Seconds(),
			100*float64(r.stats().Hits-before.Hits)/reads, 100*(1-written/reads))
	}
	return []string{line("Through the handle", r.wrapped), line("Behind its back", r.bare)}
}

// steadily calls do for random hot rows at a rate, or as near to that as it can.
func steadily(span time.Duration, perSecond float64, do call) (calls float64, err error) {
	random := rand.New(rand.NewPCG(uint64(perSecond), 0))
	for began := time.Now(); err == nil && time.Since(began) < span; calls++ {
		time.Sleep(time.Duration(calls/perSecond*float64(time.Second)) - time.Since(began))
		err = do(background, 1+random.Int64N(hotRows))
	}
	return calls, err
}
