package retry

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/internal/retry"
)

func TestFailedDeleteIsTriedAgainAfterGrowingDelays(t *testing.T) {
	onBothServers(t, func(r *rig) {
		const tries, first = 4, 100 * time.Millisecond
		times := make(chan time.Time, 100)
		cache := newTarget(func(_ context.Context, _ string, try int) error {
			if times <- time.Now(); try < tries {
				return errDown
			}
			return nil
		})
		p := r.start(retry.Options{Target: cache, Tries: tries, MinDelay: first, MaxDelay: time.Minute})
		r.publish(row("1"))
		r.awaitKey(cache, "1")
		r.awaitDepth("a", 0, 0)
		expect(r, "stats", p.Stats(), retry.Stats{Active: true, Delivered: 1, Failed: tries - 1})
		for least, last := first/2, <-times; len(times) > 0; least *= 2 {
			next := <-times
			if next.Sub(last) < least {
				r.Errorf("a try came after %v, and was due after %v at least", next.Sub(last), least)
			}
			last = next
		}
	})
}

func TestBadDeletesHoldUpNoOther(t *testing.T) {
	onBothServers(t, func(r *rig) {
		cache := newTarget(func(ctx context.Context, key string, try int) error {
			switch {
			case key == "hangs":
				return hung(ctx, key, try)
			case key == "panics":
				panic(secret)
			case key == "fails", try == 1:
				return errDown
			}
			return nil
		})
		r.start(retry.Options{Target: cache, Timeout: time.Hour})
		r.publish(row("hangs"), row("panics"), row("fails"))
		r.publish(rows(300)...)
		r.awaitKeys(cache, 300)
		r.awaitDepth("a", 2, 0)
	})
}

func TestEachSortOfFailureEndsInALetter(t *testing.T) {
	onBothServers(t, func(r *rig) {
		cache := newTarget(func(_ context.Context, key string, _ int) error {
			switch key {
			case "deaf":
				<-r.Context().Done()
			case "panics":
				panic(secret)
			}
			return errors.New(secret + strings.Repeat("é", 1000))
		})
		var reported atomic.Uint64
		p := r.start(retry.Options{Target: cache, Tries: 3, Timeout: 300 * time.Millisecond, OnDead: func(l retry.Letter) { reported.Add(l.ID) }})
		r.publish(row("deaf"), row("panics"), row("fails"))
		r.awaitDepth("a", 0, 3)
		p.stop()
		expect(r, "stats", p.Stats(), retry.Stats{Failed: 9, Dead: 3})
		expect(r, "sum of the reported ids", reported.Load(), 1+2+3)
		r.awaitLog("failed its last try")
		errorOf := map[string]string{
			"deaf": "the target did not answer in time", "panics": "the target panicked: " + secret, "fails": secret + strings.Repeat("é", 123) + "?",
		}
		for _, letter := range r.list(retry.Selection{}) {
			expect(r, "error", letter.Error, errorOf[keyOf(letter.Change)])
			expect(r, "tries in the letter", letter.Tries, 3)
			expect(r, "tries made", cache.tries(keyOf(letter.Change)), 3)
			expect(r, "time is recent", time.Since(letter.Time) < time.Hour, true)
		}
	})
}

func TestLogIsDrainedWhileTheTargetHangs(t *testing.T) {
	onBothServers(t, func(r *rig) {
		const deletes, firstTries = 10_000, 64
		back := make(chan struct{})
		cache := newTarget(func(ctx context.Context, _ string, _ int) error {
			select {
			case <-back:
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		})
		r.start(retry.Options{Target: cache, Timeout: time.Hour})
		r.publish(rows(deletes)...)
		r.awaitDepth("a", deletes-firstTries, 0)
		close(back)
		r.awaitKeys(cache, deletes)
		r.awaitDepth("a", 0, 0)
		expect(r, "calls at once", cache.mostAtOnce(), 2*firstTries)
	})
}

func TestWaitingRetriesHoldUpNoNewOne(t *testing.T) {
	onBothServers(t, func(r *rig) {
		const waiting = 1500 // more than a consumer lets be unacknowledged by default
		cache := newTarget(down)
		r.start(retry.Options{Target: cache, MinDelay: time.Hour})
		r.publish(rows(waiting)...)
		r.awaitDepth("a", waiting, 0)
		r.storeRetry("new")
		r.await("the new retry", func() bool { return cache.tries("new") == 1 })
	})
}

func TestSlowRetryIsNotDeliveredTwice(t *testing.T) {
	onBothServers(t, func(r *rig) {
		cache := newTarget(hung)
		r.start(retry.Options{Target: cache, Tries: 1, Timeout: 7 * time.Second}) // longer than NATS waits for a word
		r.publish(row("1"))
		r.awaitDepth("a", 0, 1)
		expect(r, "tries", cache.tries("1"), 1)
	})
}

func TestFullRetryStreamHoldsBackOnlyItsTarget(t *testing.T) {
	onBothServers(t, func(r *rig) {
		const room, deletes = 20, 300
		broken := newTarget(down)
		p := r.start(retry.Options{Target: broken})
		r.limit("RETRY", room)
		r.publish(rows(deletes)...)
		r.awaitLog("the stream is full")
		r.awaitDepth("a", room, 0)

		other := newTarget(up)
		r.start(retry.Options{Name: "b", Target: other, Tries: 1}) // all its deletes pass through the stream
		r.awaitKeys(other, deletes)

		p.stop()
		repaired := newTarget(up)
		r.start(retry.Options{Target: repaired})
		r.awaitKeys(repaired, deletes)
		expect(r, "everything deleted", repaired.has("all/resync"), false)
	})
}

func TestRetryStaysWhileTheDeadLettersAreFull(t *testing.T) {
	onBothServers(t, func(r *rig) {
		cache := newTarget(down)
		p := r.start(retry.Options{Target: cache, Tries: 1})
		r.publish(row("first"))
		r.awaitDepth("a", 0, 1)
		r.limit("DEAD", 1)
		r.publish(row("second"))
		r.await("more tries", func() bool { return cache.tries("second") > 2 })
		r.awaitDepth("a", 1, 1)
		expect(r, "letters reported", p.Stats().Dead, 1)
		expect(r, "letter", keyOf(r.list(retry.Selection{})[0].Change), "first")

		_, err := retry.Purge(r.Context(), r.bus, retry.Selection{})
		must(r, err)
		r.awaitDepth("a", 0, 1)
		expect(r, "letter", keyOf(r.list(retry.Selection{})[0].Change), "second")
	})
}
