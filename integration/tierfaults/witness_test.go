package tierfaults

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/binlog/relay"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/redistier"
	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
)

var errNoDatabase = errors.New("it is not to be had from Redis")

// connect opens a client that stays live on a busy machine, and so goes on asking Redis.
func connect(ctx context.Context, natsURL string, config redistier.Config, log *slog.Logger) (*cache.Client, error) {
	tier, err := redistier.Open(ctx, config)
	if err != nil {
		return nil, err
	}
	feed, err := relay.Subscribe(ctx, relay.Config{URL: natsURL, Logger: log})
	if err != nil {
		return nil, errors.Join(err, tier.Close())
	}
	return cache.Open(ctx, cache.Options{Feed: feed, Shared: tier, MaxStaleness: 10 * time.Second, Logger: log})
}

// A witness is a service in the test's own process that reads only what it is told to.
type witness struct {
	name   string
	site   *site
	client *cache.Client
	caches map[*kind]*cache.Cache[int64, int64]
	loads  atomic.Int64
}

// startWitness returns a witness that has loaded nothing. With a nil db it never can.
func (s *site) startWitness(t *testing.T, name string, db *sql.DB) *witness {
	t.Helper()
	client, err := connect(t.Context(), s.URL, redistier.Config{URL: s.redisURL, Timeout: time.Second}, slog.New(slog.DiscardHandler))
	must(t, err)
	w := &witness{name: name, site: s, client: client, caches: make(map[*kind]*cache.Cache[int64, int64])}
	t.Cleanup(w.stop)
	w.sync(t)
	for _, k := range kinds {
		w.caches[k], err = cache.New(client, cache.Config[int64, int64]{
			Name: k.name, Table: k.table, Columns: k.columns, TTL: time.Hour, AbsentTTL: time.Hour,
			Load: func(ctx context.Context, key int64) (int64, error) {
				if w.loads.Add(1); db == nil {
					return 0, errNoDatabase
				}
				return probe{k, k.key(key)}.load(ctx, db)
			},
		})
		must(t, err)
	}
	return w
}

func (w *witness) stop() { _ = w.client.Close() }

func (w *witness) sync(t *testing.T) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), fleetrig.Patience)
	defer cancel()
	must(t, w.client.Sync(ctx))
}

// read calls Sync, and fails the test unless each answer is the database's. Its
// error says that a probe had to be loaded.
func (w *witness) read(t *testing.T, probes []probe) (loaded error) {
	t.Helper()
	w.sync(t)
	for _, p := range probes {
		loads := w.loads.Load()
		got, err := answer(w.caches[p.kind].Get(t.Context(), p.key(p.id)))
		if errors.Is(err, errNoDatabase) {
			return fmt.Errorf("%s: %w", p, err)
		}
		must(t, err)
		if w.site.probesRead++; w.loads.Load() > loads {
			loaded = fmt.Errorf("%s has loaded %s", w.name, p)
		}
		if want := w.site.truth(t, p); got != want {
			t.Errorf("after Sync %s reads %d for %s, where the database has %d", w.name, got, p, want)
		}
	}
	return loaded
}
