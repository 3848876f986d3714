package relay

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/relay"
	"github.com/freshet-cache/freshet/binlog/sqlite"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/integration/internal/servers"
	"github.com/freshet-cache/freshet/internal/sidecar"
)

// Targets skip a first start, so a standby must not take a wiped store for one.
// Nor may it forget, over a term that fails, that another may still hold the slot.
func TestStandbyThatLeadsAfterAWipeKnowsThatItIsNotTheFirst(t *testing.T) {
	r := newRig(t).withDatabase()
	b := r.connect()
	bucket, err := b.EnsureBucket(t.Context())
	must(t, err)
	_, err = bucket.PutString(t.Context(), "sidecar", `{"version":1,"holder":"other"}`)
	must(t, err)
	_, err = b.Conn.Subscribe(b.Name.Subject("holder.sidecar.other"), func(m *nats.Msg) { _ = m.Respond(nil) })
	must(t, errors.Join(err, b.Conn.Flush()))

	failed := false
	standby := sidecar.New(sidecar.Config{Bus: r.connect(), Open: func(ctx context.Context, takeover bool) (binlog.Feed, error) {
		if !takeover {
			t.Error("the feed is opened as if nobody had led before")
		}
		if !failed {
			failed = true
			return nil, errors.New("the database is down")
		}
		return sqlite.Open(ctx, sqlite.Config{DB: r.db})
	}})
	var running sync.WaitGroup
	running.Go(func() { _ = standby.Run(t.Context()) })
	t.Cleanup(running.Wait)
	contract.Eventually(t, "a look at the lease", func() bool { return !standby.Stats().Proved.IsZero() })
	r.nats.Wipe(t)
	contract.Eventually(t, "the first message", func() bool { return standby.Stats().Messages > 0 })
	if first := string(r.stored()[0].Data); !strings.Contains(first, `"cause":"resync"`) {
		t.Errorf("the first message is %s", first)
	}
}

func TestLeaderPutsBackACatalogThatIsLost(t *testing.T) {
	r := newRig(t).withDatabase()
	r.lead()
	b := r.connect()
	last, err := b.LastChanges(t.Context(), r.log())
	must(t, err)
	bucket, err := b.OpenBucket(t.Context())
	must(t, err)
	must(t, bucket.Delete(t.Context(), "catalog."+last.Cursor.Catalog[:1]+".0"))
	r.service() // which waits for Sync
}

func TestServicesWithoutASidecarShareAReplicatedStream(t *testing.T) {
	t.Parallel()
	cluster := servers.NewNATSCluster(t, 3)
	r := rig{t: t, url: cluster.URL(), name: "shop"}
	open := func(replicas int) service {
		feed, err := relay.Subscribe(t.Context(), relay.Config{URL: r.url, Name: "shop", NoSidecar: true, Replicas: replicas, Logger: r.logger()})
		must(t, err)
		client, err := cache.Open(t.Context(), cache.Options{Feed: feed, MaxStaleness: time.Hour, Logger: r.logger()})
		must(t, err)
		t.Cleanup(func() { _ = client.Close() })
		s := service{client, t}
		s.sync()
		return s
	}
	ours, theirs := open(3).byID("users"), open(1).byID("users")
	ours.spread(2)
	theirs.expectDropped(2)

	b := r.connect()
	b.Storage.Replicas = 1
	_, err := b.EnsureLog(t.Context())
	must(t, err)
	b.Storage.Replicas = 0
	_, err = b.EnsureBucket(t.Context())
	must(t, err)
	for _, name := range []string{b.Name.Log(), "KV_" + b.Name.Bucket()} {
		contract.Eventually(t, "three replicas of "+name, func() bool {
			stream, err := b.Stream(t.Context(), name)
			return err == nil && stream.CachedInfo().Config.Replicas == 3
		})
	}
}
