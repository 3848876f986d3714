package retry

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/integration/internal/servers"
	"github.com/freshet-cache/freshet/internal/retry"
)

func TestLostRetriesDeleteEverything(t *testing.T) {
	onBothServers(t, func(r *rig) {
		release := make(chan struct{})
		cache := newTarget(func(ctx context.Context, key string, _ int) error {
			if key != "late" {
				return errDown
			}
			select {
			case <-release:
			case <-ctx.Done():
			}
			return nil
		})
		p := r.start(retry.Options{Target: cache, Timeout: time.Hour})
		r.stream("RETRY")
		r.storeRetry("late")
		r.await("the retry", func() bool { return cache.tries("late") == 1 })
		must(r, r.bus.JS.DeleteStream(r.Context(), r.bus.Name.Stream("RETRY")))
		r.await("a try for everything", func() bool { return cache.tries("all/resync") > 0 })

		// Both are number 1 in their streams, so the old one's acknowledgement could remove the new.
		close(release)
		r.awaitKey(cache, "late")
		seen := cache.tries("all/resync")
		r.await("more tries", func() bool { return cache.tries("all/resync") > seen+2 })

		// The loss is also noticed if it happens while no process runs.
		p.stop()
		must(r, r.bus.JS.DeleteStream(r.Context(), r.bus.Name.Stream("RETRY")))
		successor := newTarget(up)
		r.start(retry.Options{Target: successor})
		r.awaitKey(successor, "all/resync")
	})
}

func TestTrimmedLogDeletesEverything(t *testing.T) {
	onBothServers(t, func(r *rig) {
		cache := newTarget(up)
		p := r.start(retry.Options{Target: cache})
		r.publish(row("1"))
		r.awaitKey(cache, "1")
		p.stop()
		r.publish(row("trimmed"))
		must(r, r.stream("LOG").Purge(r.Context()))
		r.start(retry.Options{Target: cache})
		r.awaitKey(cache, "all/resync")
	})
}

func TestWipedStoreDeletesEverythingAndDeliveryGoesOn(t *testing.T) {
	onBothServers(t, func(r *rig) {
		cache := newTarget(down)
		r.start(retry.Options{Target: cache, Create: true})
		r.publish(row("lost"))
		r.awaitDepth("a", 1, 0)
		r.server.Wipe(r)
		cache.become(func(_ context.Context, key string, try int) error {
			if key == "new" && try == 1 {
				return errDown
			}
			return nil
		})
		r.awaitKey(cache, "all/resync")
		r.await("a new lease", func() bool { return strings.Count(r.logged(), "freshet: delivering") > 1 })
		r.await("the new delete", func() bool {
			if cache.tries("new") == 0 { // a jump may pass over it
				r.publish(row("new"))
			}
			return cache.has("new")
		})
	})
}

func TestStandbyKnowsAWipedStoreFromANewOne(t *testing.T) {
	t.Parallel()
	r := newRig(t, newInProcess(t))
	p := r.start(retry.Options{Target: newTarget(up)})
	r.await("a holder", func() bool { return p.Stats().Active })
	cache := newTarget(up)
	standby := r.start(retry.Options{Target: cache, Create: true})
	const severalLooks = 10
	r.await("looks at the lease", func() bool { return standby.bus.Conn.Stats().InMsgs > severalLooks })
	p.bus.Close()
	r.server.Wipe(t)
	r.awaitKey(cache, "all/resync")
}

func TestLossOfRetriesIsMadeUpForInAFullStream(t *testing.T) {
	t.Parallel()
	r := newRig(t, newInProcess(t))
	p := r.start(retry.Options{Target: newTarget(down)})
	r.publish(row("lost"))
	r.awaitDepth("a", 1, 0)
	p.stop()
	must(t, r.bus.JS.DeleteStream(t.Context(), r.bus.Name.Stream("RETRY")))
	r.start(retry.Options{Name: "b", Target: newTarget(up)})
	r.limit("RETRY", 1)
	r.storeRetry("filler")

	cache := newTarget(up)
	r.start(retry.Options{Target: cache})
	r.awaitKey(cache, "all/resync")
}

// NATS 2.9 ruins a stream that is made while it is still deleting the one before.
func TestStreamIsNotMadeAgainDuringItsDeletion(t *testing.T) {
	t.Parallel()
	r := newRig(t, servers.NewNATS(t))
	cache := newTarget(up)
	r.start(retry.Options{Target: cache})
	r.stream("DEAD") // which is made last
	for round := range 4 {
		r.await("a waiting fetch", func() bool {
			consumer := <-r.stream("RETRY").ListConsumers(t.Context()).Info()
			return consumer != nil && consumer.NumWaiting > 0
		})
		must(t, r.bus.JS.DeleteStream(t.Context(), r.bus.Name.Stream("RETRY")))
		r.await("a delete of everything", func() bool { return cache.tries("all/resync") > round })
	}
}
