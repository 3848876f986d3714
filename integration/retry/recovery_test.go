package retry

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/integration/internal/servers"
	"github.com/freshet-cache/freshet/internal/retry"
)

func TestSuccessorResumesAtTheOldestUnfinishedMessage(t *testing.T) {
	onBothServers(t, func(r *rig) {
		first := newTarget(func(ctx context.Context, key string, try int) error {
			if key == "unfinished" {
				return hung(ctx, key, try)
			}
			return nil
		})
		p := r.start(retry.Options{Target: first, Timeout: time.Hour})
		r.publish(row("before"))
		r.publish(row("unfinished"), row("beside"))
		r.publish(row("after"))
		r.awaitKeys(first, 3)

		second := newTarget(up)
		standby := r.start(retry.Options{Target: second})
		expect(r, "standby is active", standby.Stats().Active, false)
		p.stop()
		r.awaitKey(second, "unfinished")
		r.awaitKey(second, "after")
		expect(r, "tries of what was finished", second.tries("before"), 0)
		expect(r, "active", [2]bool{p.Stats().Active, standby.Stats().Active}, [2]bool{false, true})
	})
}

func TestRetriesOfACrashedProcessLandAfterTheCatalog(t *testing.T) {
	onBothServers(t, func(r *rig) {
		first := newTarget(hung)
		p := r.start(retry.Options{Target: first, Tries: 1, Timeout: time.Hour})
		r.stream("RETRY")
		r.publish(row("from the log"))
		r.storeRetry("retry")
		r.await("both to be under way", func() bool { return first.mostAtOnce() == 2 })
		p.bus.Close()
		p.stop()

		var told atomic.Bool
		second := newTarget(func(context.Context, string, int) error {
			if !told.Load() {
				r.Error("a delete came before the catalog")
			}
			return nil
		})
		r.start(retry.Options{Target: second, Catalog: func(*binlog.Catalog) { told.Store(true) }})
		r.awaitKeys(second, 2)
		r.awaitDepth("a", 0, 0)
	})
}

func TestRetriesWithoutACursorWaitForTheCatalog(t *testing.T) {
	t.Parallel()
	r := newRig(t, newInProcess(t))
	p := r.start(retry.Options{Name: "other", Target: newTarget(up)})
	r.stream("RETRY")
	p.stop()
	r.publish(binlog.Change{Op: binlog.OpAll, Cause: binlog.CauseStart})
	r.storeRetry("1")

	cache := newTarget(up)
	look := sync.OnceValue(func() int {
		time.Sleep(200 * time.Millisecond) // for a retry that does not wait to show itself
		return cache.keys()
	})
	r.start(retry.Options{Target: cache, Catalog: func(*binlog.Catalog) { look() }})
	r.awaitKey(cache, "1")
	expect(t, "deletes before the catalog", look(), 0)
}

func TestRetriesOutliveARestartOfNATS(t *testing.T) {
	onBothServers(t, func(r *rig) {
		const deletes = 200
		cache := newTarget(down)
		r.start(retry.Options{Target: cache, MinDelay: 200 * time.Millisecond})
		r.publish(rows(deletes)...)
		r.awaitDepth("a", deletes, 0)
		r.await("a retry", func() bool { return cache.tries("0") > 1 })
		r.server.Restart(r)
		cache.become(up)
		r.awaitKeys(cache, deletes)
		r.awaitDepth("a", 0, 0)
		expect(r, "everything deleted", cache.has("all/resync"), false)
	})
}

func TestTriesStillRunOutAfterARestartOfNATS(t *testing.T) {
	onBothServers(t, func(r *rig) {
		const tries = 6
		cache := newTarget(down)
		r.start(retry.Options{Target: cache, Tries: tries, MinDelay: 500 * time.Millisecond, MaxDelay: 500 * time.Millisecond})
		r.publish(row("1"))
		r.await("four tries", func() bool { return cache.tries("1") >= 4 })
		r.server.Restart(r)
		r.awaitDepth("a", 0, 1)
		// A delivery may be lost as the server stops, and version 2.9 may lose the count.
		if made := cache.tries("1"); made < tries-1 || made > 2*tries {
			r.Errorf("%d tries were made, want %d to %d", made, tries-1, 2*tries)
		}
	})
}

func TestRetriesOutliveTheirConsumer(t *testing.T) {
	onBothServers(t, func(r *rig) {
		cache := newTarget(down)
		r.start(retry.Options{Target: cache})
		r.publish(rows(10)...)
		r.awaitDepth("a", 10, 0)
		stream := r.stream("RETRY")
		must(r, stream.DeleteConsumer(r.Context(), <-stream.ConsumerNames(r.Context()).Name()))
		cache.become(up)
		r.awaitKeys(cache, 10)
		r.awaitDepth("a", 0, 0)
		expect(r, "everything deleted", cache.has("all/resync"), false)
	})
}

func TestRetriesOutliveTheNodeThatLeadsTheirStream(t *testing.T) {
	t.Parallel()
	const deletes = 100
	cluster := servers.NewNATSCluster(t, 3)
	r := newRigAt(t, cluster.URL(), len(cluster.Nodes))
	cache := newTarget(down)
	r.start(retry.Options{Target: cache, MinDelay: 250 * time.Millisecond})
	r.publish(rows(deletes)...)
	r.awaitDepth("a", deletes, 0)
	leader := r.stream("RETRY").CachedInfo().Cluster.Leader
	for _, node := range cluster.Nodes {
		if _, port, _ := strings.Cut(node.Addr(), ":"); leader == "nats-"+port {
			node.Kill(t)
			cache.become(up)
		}
	}
	r.awaitKeys(cache, deletes)
	r.awaitDepth("a", 0, 0)
	expect(t, "everything deleted", cache.has("all/resync"), false)
}
