package relay

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/internal/wire"
)

// snapshot returns a function that restarts NATS with what it holds now, as after a power cut.
func (r rig) snapshot() (rollBack func()) {
	saved := r.t.TempDir()
	r.nats.Stop(r.t)
	must(r.t, os.CopyFS(saved, os.DirFS(r.nats.DataDir())))
	r.nats.Start(r.t)
	return func() {
		r.nats.Stop(r.t)
		must(r.t, errors.Join(os.RemoveAll(r.nats.DataDir()), os.CopyFS(r.nats.DataDir(), os.DirFS(saved))))
		r.nats.Start(r.t)
	}
}

// holdInATail moves feed far into the stream, and keeps it from looking at the stream again.
func (r rig) holdInATail(feed *contract.Follower) (release func()) {
	released, release := context.WithCancel(r.t.Context())
	var held atomic.Bool
	feed.OnApply(func(_ context.Context, batch binlog.Batch) error {
		if len(batch.Changes) > 0 {
			held.Store(true)
			<-released.Done()
		}
		return nil
	})
	b := r.connect()
	for range 100 {
		r.publish(b, r.name.Invalidations(), `{"version":1,"invalidations":[]}`)
	}
	r.publish(b, r.name.Invalidations(), `{"version":1,"invalidations":[{"table":"orders"}]}`)
	contract.Eventually(r.t, "the feed to read the tail", held.Load)
	return release
}

// expectNoBarrier tries until a barrier has waited, since those before the reconnection fail at once.
func expectNoBarrier(t *testing.T, feed binlog.Feed) {
	t.Helper()
	contract.Eventually(t, "a barrier that waits", func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if feed.Barrier(ctx) == nil {
			t.Fatal("a barrier passed on the strength of messages that the stream has lost")
		}
		return ctx.Err() != nil
	})
}

func TestBarrierDoesNotCountALostTailOfInvalidations(t *testing.T) {
	r := newRig(t).withDatabase()
	// The sidecar loses none of its own messages.
	cut, proxy := r.proxied()
	cut.lead()
	feed := r.follow()
	proxy.Refuse()
	rollBack := r.snapshot()
	release := r.holdInATail(feed)
	rollBack()
	proxy.Restore()

	r.exec("INSERT INTO users (id) VALUES (2)")
	r.ask(r.connect(), "")
	expectNoBarrier(t, feed.Feed)
	release()
	feed.Expect(t, "table orders: invalidate", "all: resync")
}

func TestBarrierWithoutSidecarDoesNotCountALostTail(t *testing.T) {
	r := newRig(t)
	feed := r.follow()
	rollBack := r.snapshot()
	release := r.holdInATail(feed)
	rollBack()
	r.publish(r.connect(), r.name.Invalidations(), `{"version":1,"invalidations":[{"table":"users"}]}`)
	expectNoBarrier(t, feed.Feed)
	release()
	feed.Expect(t, "table orders: invalidate", "all: resync")
}

func TestLostTailIsNoticedAfterTheStreamHasGrownPastIt(t *testing.T) {
	r := newRig(t)
	cut, proxy := r.proxied()
	feed := cut.follow()
	rollBack := r.snapshot()
	r.publish(r.connect(), r.name.Invalidations(), `{"version":1,"invalidations":[{"table":"orders"}]}`)
	feed.Expect(t, "table orders: invalidate")
	proxy.Refuse()
	rollBack()
	for range 2 {
		r.publish(r.connect(), r.name.Invalidations(), `{"version":1,"invalidations":[{"table":"users"}]}`)
	}
	proxy.Restore()
	feed.Expect(t, "all: resync")
}

func TestSidecarPublishesAgainWhatTheStreamHasLost(t *testing.T) {
	r := newRig(t).withDatabase()
	l := r.lead()
	cut, proxy := r.proxied()
	users := cut.service().byID("users")
	proxy.Refuse()
	rollBack := r.snapshot()
	r.exec("INSERT INTO users (id) VALUES (2)")
	term := r.ask(r.connect(), "").Term
	rollBack()
	proxy.Restore()
	users.expectDropped(2)
	if stats := l.Stats(); stats.Term <= term || stats.BarrierFailures > 8 {
		t.Errorf("after term %d it leads in term %d, and %d barriers failed on the way", term, stats.Term, stats.BarrierFailures)
	}
}

// The shared tier orders changes by place, and a lost tail need hold none of the sidecar's messages.
func TestSidecarBeginsANewTermAfterEveryBreak(t *testing.T) {
	r := newRig(t).withDatabase()
	behind, proxy := r.proxied()
	behind.lead()
	b := r.connect()
	before := r.ask(b, "").Term
	proxy.Cut()
	contract.Eventually(t, "a later term", func() bool { return r.ask(b, "").Term > before })
}

func TestSidecarSendsAgainWhenAnAcknowledgementIsLost(t *testing.T) {
	r := newRig(t).withDatabase()
	cut, proxy := r.proxied()
	var armed atomic.Bool
	l := cut.leadHooked(hooks{apply: func(batch binlog.Batch) {
		if len(batch.Changes) > 0 && armed.Swap(false) {
			proxy.CutAfter(0)
		}
	}})
	users := r.service().byID("users")
	armed.Store(true)
	r.exec("INSERT INTO users (id) VALUES (2)")
	users.expectDropped(2)
	if l.Stats().PublishFailures == 0 {
		t.Error("no publish failed")
	}
	r.exec("INSERT INTO users (id) VALUES (3)")
	users.expectDropped(3)
}

func TestSidecarResumesWithoutItsLastMessage(t *testing.T) {
	r := newRig(t).withDatabase()
	l, b := r.lead(), r.connect()
	feed := r.follow()
	l.stop()
	r.publish(b, r.name.Changes(), "a stranger's")
	r.exec("INSERT INTO users (id) VALUES (1)")
	r.lead()
	feed.Expect(t, "all: unknown-event", "insert users (id=1)")
}

func TestLeaderWithASuccessorPublishesAndAnswersNothing(t *testing.T) {
	r := newRig(t).withDatabase()
	r.lead()
	b, feed := r.connect(), r.follow()
	last, err := b.LastChanges(t.Context(), r.log())
	must(t, err)
	bucket, err := b.OpenBucket(t.Context())
	must(t, err)

	// A successor comes and goes before the leader's next renewal, as it would during a pause.
	successor := last.Cursor.Term + 1
	_, err = bucket.PutString(t.Context(), "sidecar", `{"version":1,"holder":"successor"}`)
	must(t, err)
	fence := r.publish(b, r.name.Changes(),
		fmt.Sprintf(`{"version":1,"term":%d,"catalog":%q,"changes":[],"position":%q}`, successor, last.Cursor.Catalog, last.Position))
	r.exec("INSERT INTO users (id) VALUES (2)")
	if answer := r.ask(b, ""); answer.Term <= successor {
		t.Errorf("the old term answered %+v", answer)
	}
	for _, stored := range r.stored()[fence:] {
		if message, err := new(wire.Decoder).Decode(stored.Data); err != nil || message.Term <= successor {
			t.Errorf("after the successor's message came %s", stored.Data)
		}
	}
	feed.Expect(t, "insert users (id=2)")
}
