package cache_test

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/engine"
)

const worldKeys = 6

// A world has a cache for each kind of dependency, which is created when it is first needed.
type world struct {
	*site
	orders, rates [worldKeys]int // no feed reports the rates
	readers       map[string]reader
	rateCache     *users
}

type reader func(ctx context.Context, key int) (int, error)

var worldCaches = []string{"users", "emails", "orders", "totals", "rates", "pages"}

func newWorld(s *site) *world {
	for id := range worldKeys {
		s.write(id, 0)
	}
	return &world{site: s, readers: make(map[string]reader)}
}

func (w *world) start() {
	w.site.start()
	clear(w.readers)
}

func (w *world) truth(name string, key int) (n int) {
	switch name {
	case "orders":
		return w.orders[key]
	case "rates":
		return w.rates[key]
	case "pages":
		return w.rates[key]<<16 + w.users[key]
	case "totals":
		for _, value := range w.users {
			n += value
		}
		return n
	default:
		return w.users[key]
	}
}

func (w *world) reader(name string) reader {
	if w.readers[name] != nil {
		return w.readers[name]
	}
	load := func(ctx context.Context, key int) (int, error) {
		w.loads.Add(1)
		return w.truth(name, key), ctx.Err()
	}
	c := config{Name: name, TTL: 2 * time.Minute, Load: load}
	switch name {
	case "users":
		w.readers[name] = w.byID(c).Get
	case "rates":
		w.rateCache = newCache(w.rig, c)
		w.readers[name] = w.rateCache.Get
	case "emails":
		emails := newCache(w.rig, cache.Config[string, int]{
			Name: name, Table: "users", Columns: []string{"email"},
			Load: func(ctx context.Context, email string) (int, error) { return load(ctx, int(email[4]-'0')) },
		})
		w.readers[name] = func(ctx context.Context, key int) (int, error) { return emails.Get(ctx, "USER"+strconv.Itoa(key)) }
	case "totals":
		c.Table = "users"
	case "orders":
		c.Load = func(ctx context.Context, key int) (int, error) {
			cache.DependOn(ctx, cache.Rows("orders", "user_id", key))
			return load(ctx, key)
		}
	case "pages":
		c.Load = func(ctx context.Context, key int) (int, error) {
			w.loads.Add(1)
			rate, rateErr := w.reader("rates")(ctx, key)
			user, userErr := w.reader("users")(ctx, key)
			return rate<<16 + user, cmp.Or(rateErr, userErr)
		}
	}
	if w.readers[name] == nil {
		w.readers[name] = newCache(w.rig, c).Get
	}
	return w.readers[name]
}

func (w *world) read(name string, key int, mayLag bool) {
	w.Helper()
	if got, err := w.reader(name)(w.Context(), key); err != nil || !mayLag && got != w.truth(name, key) {
		w.Fatalf("%s.Get(%d) = %d, %v; want %d", name, key, got, err, w.truth(name, key))
	}
}

func (w *world) readAll() {
	w.Helper()
	for _, name := range worldCaches {
		for key := range worldKeys {
			w.read(name, key, false)
		}
	}
}

func (w *world) changeUser(id int) { w.commit(id, w.users[id]+1) }

func (w *world) changeOrders(id int) {
	w.orders[id]++
	w.announce(inserted("orders", "user_id", strconv.Itoa(id)))
}

func (w *world) invalidateRate(key int) {
	w.reader("rates")
	w.rates[key]++
	w.must(w.rateCache.Invalidate(w.Context(), key))
}

// A trial takes random steps through a world, and crashes it at random points.
type trial struct {
	*world
	random  *rand.Rand
	lagging bool
	// A power cut leaves at least so much of this log.
	syncedLog   string
	syncedBytes int64
	restored    uint64
}

func (t *trial) newestLog() (path string, size int64) {
	synctest.Wait()
	logs := t.files("*.log")
	info, err := os.Stat(logs[len(logs)-1])
	t.must(err)
	return logs[len(logs)-1], info.Size()
}

func (t *trial) step() {
	key := t.random.IntN(worldKeys)
	switch n := t.random.IntN(100); {
	case n < 50:
		t.read(worldCaches[t.random.IntN(len(worldCaches))], key, t.lagging)
	case n < 62:
		t.commitSomething(key)
	case n < 66:
		t.invalidateRate(key)
		t.syncedLog, t.syncedBytes = t.newestLog()
	case n < 69:
		t.write(key, t.users[key]+1)
		t.must(t.client.Invalidate(t.Context(), cache.Rows("users", "id", key), cache.Rows("users", "email", "user"+strconv.Itoa(key))))
		t.syncedLog, t.syncedBytes = t.newestLog()
	case n < 85:
		pass(time.Second)
	case n < 86:
		pass(time.Minute)
	case n < 91 && t.lagging:
		t.feed.resume()
		t.must(t.client.Sync(t.Context()))
		t.lagging = false
	case n < 89:
		t.feed.pause(false)
		t.lagging = true
	case n < 94 && !t.lagging:
		t.readAll()
	case n >= 94:
		t.goDown(key)
	}
}

func (t *trial) commitSomething(key int) {
	switch n := t.random.IntN(12); {
	case n < 5:
		t.changeUser(key)
	case n < 9:
		t.changeOrders(key)
	case n < 10:
		t.write(key, t.users[key]+1)
		t.announce(truncated("users"))
	case n < 11:
		t.write(key, t.users[key]+1)
		t.announce(updated("users", "id", strconv.Itoa(key))) // without the email
	default:
		t.orders[key]++
		t.catalog = testCatalog()
		t.catalog.Tables[1].Columns[2].Name += string(t.head())
		t.record(binlog.Batch{Catalog: t.catalog})
	}
}

func (t *trial) goDown(key int) {
	for _, stats := range t.client.Stats().Caches {
		t.restored += stats.Restored
	}
	if path, size := t.newestLog(); t.random.IntN(4) == 0 {
		t.stop()
	} else {
		if path != t.syncedLog {
			t.syncedBytes = 0
		}
		t.crash()
		path, _ = t.newestLog()
		lost := t.random.Int64N(size-t.syncedBytes+1) * t.random.Int64N(2)
		t.must(os.Truncate(path, size-lost))
	}
	for range t.random.IntN(3) {
		t.commitSomething(key)
	}
	t.stalled = t.random.IntN(3) == 0
	t.lagging, t.opts.Engine.MaxEntries = t.stalled, t.random.IntN(2)*(10+t.random.IntN(30))
	t.start()
	t.syncedLog, t.syncedBytes = t.newestLog()
}

func TestNoCrashBringsBackAnOldValue(t *testing.T) {
	for seed := range uint64(6) {
		t.Run(fmt.Sprint("Seed", seed), func(t *testing.T) {
			opts := cache.Options{Engine: engine.Options{RewriteBytes: int64(seed % 2)}}
			withSite(t, opts, func(s *site) {
				trial := trial{world: newWorld(s), random: rand.New(rand.NewPCG(seed, 0))}
				for range 500 {
					trial.step()
				}
				if trial.restored == 0 {
					s.Fatal("no restart was warm")
				}
			})
		})
	}
}
