package tier

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/fxamacker/cbor/v2"
	"github.com/redis/rueidis"

	"github.com/freshet-cache/freshet/binlog/relay"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/engine"
)

// Each turn reads the next turnKeys of the keys.
const benchKeys, turnKeys, benchRounds = 100_000, 4_000, 15

type account struct {
	ID          int64
	Name, Email string
	Balance     float64
	Tags        []string
	Created     time.Time
}

func accountOf(id int64) account {
	name := "user " + strconv.FormatInt(id, 10)
	return account{ID: id, Name: name, Email: name + "@example.com", Balance: 12.5, Tags: []string{"a", "b"}, Created: time.Unix(1e9+id, 0).UTC()}
}

func accounts(b *testing.B, client *cache.Client, dependOn bool) *cache.Cache[int64, account] {
	return get(cache.New(client, cache.Config[int64, account]{
		Name: fmt.Sprint("accounts ", dependOn), Table: "users", Columns: []string{"id"}, TTL: time.Hour,
		Load: func(ctx context.Context, id int64) (account, error) {
			if dependOn {
				cache.DependOn(ctx, cache.Rows("orders", "user_id", id))
			}
			return accountOf(id), nil
		},
	}))(b)
}

// sweep calls read for some keys so many times, and returns the time of one call.
func sweep(goroutines, times int, first, keys int64, read func(id int64)) float64 {
	var readers sync.WaitGroup
	began := time.Now()
	for g := range int64(goroutines) {
		readers.Go(func() {
			for range times {
				for id := first + g; id < first+keys; id += int64(goroutines) {
					read(id)
				}
			}
		})
	}
	readers.Wait()
	return float64(time.Since(began).Nanoseconds()) / float64(times) / float64(keys)
}

// turns returns a function that sweeps the next keys each time.
func turns(goroutines int, read func(id int64)) func() float64 {
	first := int64(0)
	return func() float64 {
		first = (first + turnKeys) % benchKeys
		return sweep(goroutines, 1, first, turnKeys, read)
	}
}

// compare takes turns, and prints the medians of both times and of their ratio.
func compare(row string, peer, ours func() float64) {
	var peers, own, ratios []float64
	for round := range benchRounds {
		var p, o float64
		if round%2 == 0 {
			p, o = peer(), ours()
		} else {
			o, p = ours(), peer()
		}
		peers, own, ratios = append(peers, p), append(own, o), append(ratios, o/p)
	}
	median := func(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
	fmt.Printf("| %s | %.1f | %.1f | %.2f |\n", row, median(peers), median(own), median(ratios))
}

// BenchmarkTier prints the table. Run it with -benchtime 1x. The peer of a hit in Redis
// is GET and cbor.Unmarshal, and that of a local hit a client without the tier.
func BenchmarkTier(b *testing.B) {
	r, ctx := newRig(b), context.Background()
	defaults := func(s *setUp) { s.tier.Timeout, s.tier.LockTimeout, s.options.MaxStaleness = 0, 0, 0 }
	plain := get(rueidis.NewClient(rueidis.ClientOption{InitAddress: []string{r.redis.Addr()}, DisableCache: true}))(b)
	defer plain.Close()
	plainGet := func(id int64) {
		var a account
		data, err := plain.Do(ctx, plain.B().Get().Key("account:"+strconv.FormatInt(id, 10)).Build()).AsBytes()
		if err != nil || cbor.Unmarshal(data, &a) != nil || a.ID != id {
			b.Error("the plain GET failed", err)
		}
	}
	reader := func(c *cache.Cache[int64, account]) func(int64) {
		return func(id int64) {
			if a, err := c.Get(ctx, id); a.ID != id {
				b.Error("Get failed", err)
			}
		}
	}

	writer := r.open(defaults)

	sweep(16, 1, 0, benchKeys, reader(accounts(b, writer, false)))
	sweep(16, 1, 0, benchKeys, reader(accounts(b, writer, true)))
	sweep(16, 1, 0, benchKeys, func(id int64) {
		data := get(cbor.Marshal(accountOf(id)))(b)
		must(b, r.redis.Client().Set(ctx, "account:"+strconv.FormatInt(id, 10), data, time.Hour).Err())
	})
	must(b, writer.Close()) // which waits for its writes, and frees the collector of its entries

	// This service starts after the entries were stored, so it needs their tokens.
	// Its own memory holds 1% of them, so it evicts one for each that it reads.
	cold := r.open(defaults, func(s *setUp) { s.options.Engine = engine.Options{MaxEntries: benchKeys / 100} })
	time.Sleep(5 * time.Second) // for the first seconds of a connection, each request has a goroutine

	fmt.Print("\n### The shared tier, in nanoseconds a call\n\n| Case | Peer | Freshet | Ratio |\n|---|---|---|---|\n")
	byKey, depending := accounts(b, cold, false), accounts(b, cold, true)
	// A connection of rueidis's pipelines from its first concurrent use on, which slows a lone caller.
	for _, c := range []struct {
		name    string
		callers int
	}{{"One caller", 1}, {"16 callers", 16}, {"One caller, on a connection that pipelines", 1}} {
		compare(c.name, turns(c.callers, plainGet), turns(c.callers, reader(byKey)))
		compare(c.name+", with `DependOn`", turns(c.callers, plainGet), turns(c.callers, reader(depending)))
	}
	for name, stats := range cold.Stats().Caches {
		if stats.Loads > benchKeys/1000 || stats.Hits > stats.SharedHits/100 {
			b.Errorf("too few reads of %s were hits in Redis: %+v", name, stats)
		}
	}

	feed := get(relay.Subscribe(ctx, relay.Config{URL: r.nats.URL()}))(b)
	without := get(cache.Open(ctx, cache.Options{Feed: feed}))(b)
	defer without.Close()
	local := accounts(b, without, false)
	sweep(1, 1, 0, turnKeys, reader(local))
	withTier := accounts(b, r.open(defaults), false)
	sweep(1, 1, 0, turnKeys, reader(withTier))
	compare("Local hit",
		func() float64 { return sweep(1, 300, 0, turnKeys, reader(local)) }, func() float64 { return sweep(1, 300, 0, turnKeys, reader(withTier)) })
}
