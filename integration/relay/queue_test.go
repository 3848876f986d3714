package relay

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/binlog/relay"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func TestInvalidationIsQueuedWhileNATSIsDownAndSentWhenItIsBack(t *testing.T) {
	withAndWithoutSidecar(t, func(t *testing.T, r rig) {
		ours, theirs := r.service().byID("users"), r.service().byID("users")
		r.nats.Stop(t)
		if queued, n := ours.invalidate(2), ours.service.Stats().QueuedInvalidations; !queued || n != 1 {
			t.Errorf("the report says queued: %v, and the queue holds %d", queued, n)
		}
		r.nats.Start(t)
		ours.service.awaitEmptyQueue()
		theirs.expectDropped(2)

		contract.Eventually(t, "a delivery without the queue", func() bool { return !ours.invalidate(3) })
		theirs.expectDropped(3)
	})
}

func TestWriteWithACancelledContextReachesTheOthers(t *testing.T) {
	r := newRig(t)
	ours, theirs := r.service().byID("users"), r.service().byID("users")
	ctx, cancel := context.WithCancel(t.Context())
	must(t, ours.Write(ctx, func(context.Context) error { cancel(); return nil }, 1))
	must(t, ours.Invalidate(ctx, 3))
	ours.service.awaitEmptyQueue()
	theirs.expectDropped(1, 3)
}

func TestInvalidationWhoseAcknowledgementIsLostCountsAsQueued(t *testing.T) {
	r := newRig(t)
	theirs := r.service().byID("users")
	r, proxy := r.proxied()
	ours := r.service().byID("users")
	proxy.CutAfter(0)
	if !ours.invalidate(2) {
		t.Error("the report says delivered")
	}
	ours.service.awaitEmptyQueue()
	theirs.expectDropped(2)
}

func TestOverflowOfTheQueueWidensToTheBusyTable(t *testing.T) {
	r := newRig(t)
	other := r.service()
	users, orders := other.byID("users"), other.byID("orders")
	r, proxy := r.proxied()
	s := r.service()
	proxy.Refuse()
	keys := make([]int, 40_000)
	for i := range keys {
		keys[i] = 1000 + i
	}
	s.byID("orders").invalidate(2)
	s.byID("users").invalidate(keys...)
	if n := s.Stats().QueuedInvalidations; n != 2 {
		t.Errorf("the queue holds %d", n)
	}
	proxy.Restore()
	s.awaitEmptyQueue()
	users.expectDropped(1, 2, 3)
	orders.expectDropped(2)
}

func TestCloseFailsOnlyIfQueuedInvalidationsHaveNoFolder(t *testing.T) {
	r := newRig(t)
	theirs, dir := r.service().byID("users"), t.TempDir()
	cut, proxy := r.proxied()
	forgetful, careful := cut.service(), cut.open(dir)
	proxy.Refuse()
	forgetful.byID("users").invalidate(1)
	careful.byID("users").invalidate(2)
	if err := forgetful.Close(); err == nil || !strings.Contains(err.Error(), "Engine.Dir") {
		t.Errorf("without a folder, Close returned %v", err)
	}
	must(t, careful.Close())
	r.open(dir).awaitEmptyQueue()
	theirs.expectDropped(2)
}

// With these variables the test binary is a service that waits to be killed.
const doomedURL, doomedDir = "FRESHET_TEST_DOOMED_URL", "FRESHET_TEST_DOOMED_DIR"

func runDoomedService(url, dir string) {
	ctx := context.Background()
	feed, err := relay.Subscribe(ctx, relay.Config{URL: url, Name: "shop", NoSidecar: true})
	if err != nil {
		log.Fatal(err)
	}
	client, err := cache.Open(ctx, cache.Options{Feed: feed, Engine: engine.Options{Dir: dir}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("invalidated:", client.Invalidate(ctx, cache.Rows("users", "id", 1)), client.Invalidate(ctx, cache.Rows("users", "id", 3)))
	time.Sleep(patience)
	os.Exit(1)
}

func TestQueueInAFolderSurvivesAKill(t *testing.T) {
	r := newRig(t)
	theirs, dir := r.service().byID("users"), t.TempDir()
	cut, proxy := r.proxied()
	proxy.Refuse()
	self, err := os.Executable()
	must(t, err)
	cmd := exec.Command(self)
	cmd.Env = append(os.Environ(), doomedURL+"="+cut.url, doomedDir+"="+dir)
	doomed := servers.StartProgram(t, cmd)
	contract.Eventually(t, "the invalidations", func() bool { return strings.Contains(doomed.Log(), "invalidated: <nil> <nil>") })
	if _, err := cache.Open(t.Context(), cache.Options{Engine: engine.Options{Dir: dir}}); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Errorf("while the service lives, its folder gave %v", err)
	}
	doomed.Kill(t)
	theirs.expectDropped()

	r.open(dir).awaitEmptyQueue()
	theirs.expectDropped(1, 3)
}
