package retry

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/relay"
	"github.com/freshet-cache/freshet/internal/retry"
	"github.com/freshet-cache/freshet/internal/sidecar"
)

// A feed plays batches, of which the first has the catalog.
type feed struct{ batches [][]binlog.Change }

func (feed) Catalog() *binlog.Catalog      { return catalog }
func (feed) Barrier(context.Context) error { return nil }
func (feed) Close() error                  { return nil }

func (f feed) Run(ctx context.Context, _ binlog.Position, sink binlog.Sink) error {
	news := catalog
	for _, changes := range f.batches {
		if err := sink.Apply(ctx, binlog.Batch{Catalog: news, Changes: changes, Position: "here"}); err != nil {
			return err
		}
		news = nil
	}
	<-ctx.Done()
	return ctx.Err()
}

func TestWantedChangesOfASidecarAreDeliveredOnceAMessage(t *testing.T) {
	onBothServers(t, func(r *rig) {
		unwanted := row("9")
		unwanted.Table = orders
		played := feed{[][]binlog.Change{
			{{Op: binlog.OpAll, Cause: binlog.CauseStart}},
			{row("1"), unwanted, row("1"), row("2")},
			{row("2"), {Op: binlog.OpAll, Cause: binlog.CauseResync}},
		}}
		r.background(sidecar.New(sidecar.Config{Bus: r.connect(), Open: func(context.Context, bool) (binlog.Feed, error) { return played, nil }}).Run)

		var known *binlog.Catalog
		cache := newTarget(up)
		p := r.start(retry.Options{
			Target: cache, Catalog: func(c *binlog.Catalog) { known = c },
			Wants: func(c binlog.Change) bool { return known != nil && c.Table == known.Tables[0].Name },
		})
		r.await("four deletes", func() bool { return p.Stats().Delivered >= 4 && cache.has("all/resync") })
		p.stop()
		expect(r, "stats", p.Stats(), retry.Stats{Delivered: 4})
		for key, want := range map[string]int{"all/start": 0, "9": 0, "1": 1, "2": 2} {
			expect(r, "tries of "+key, cache.tries(key), want)
		}
	})
}

func TestDeliverRetriesInvalidationsWithoutASidecar(t *testing.T) {
	t.Parallel()
	r := newRig(t, newInProcess(t))
	must(t, r.bus.JS.DeleteStream(t.Context(), r.bus.Name.Log()))
	cache, dead := newTarget(down), make(chan relay.DeadLetter, 1)
	r.background(func(ctx context.Context) error {
		return relay.Deliver(ctx, relay.Config{URL: r.server.URL(), NoSidecar: true, Logger: r.logger()}, cache, relay.DeliverOptions{
			Name: "pages", Tries: 2, MaxDelay: time.Millisecond, OnDead: func(letter relay.DeadLetter) { dead <- letter },
		})
	})
	r.stream("LOG")
	r.store("invalidations", `{"version":1,"origin":"x","invalidations":[{"cache":"c"},{"table":"users","where":{"id":7}}]}`)
	r.await("the callback", func() bool { return len(dead) > 0 })
	letter := <-dead
	expect(t, "letter", letter.Target+" "+letter.Change.Table.Name+" "+keyOf(letter.Change), "pages users 7")
	expect(t, "tries", cache.tries("7"), 2)
}

func TestDeliverNamesTheWrongOption(t *testing.T) {
	t.Parallel()
	r := newRig(t, newInProcess(t))
	for want, options := range map[string]relay.DeliverOptions{
		"needs a name": {},
		"Name":         {Name: "a.>"},
		"Tries":        {Name: "a", Tries: -1},
		"Timeout":      {Name: "a", Timeout: 10},
		"MaxDelay":     {Name: "a", MaxDelay: -time.Second},
		"MinDelay":     {Name: "a", MinDelay: time.Hour, MaxDelay: time.Second},
		"nil":          {Name: "a"},
	} {
		var cache relay.Target
		if want != "nil" {
			cache = newTarget(up)
		}
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
		err := relay.Deliver(ctx, relay.Config{URL: r.server.URL()}, cache, options)
		if cancel(); !strings.HasPrefix(err.Error(), "relay: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("got %q, want a word of %s", err, want)
		}
	}
}

func TestUnreadableMessagesDeleteEverything(t *testing.T) {
	onBothServers(t, func(r *rig) {
		cache := newTarget(up)
		r.start(retry.Options{Target: cache})
		r.stream("RETRY")
		r.store("changes", "{")
		r.store("retry.a", "{")
		r.store("retry.a", `{"version":2,"change":{"op":"delete","table":"users","old":{"id":"1"}},"tries":0}`)
		r.await("three deletes of everything", func() bool { return cache.tries("all/unknown-event") == 3 })
		r.awaitDepth("a", 0, 0)
	})
}
