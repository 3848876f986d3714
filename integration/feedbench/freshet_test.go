package feedbench

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache"
)

var quiet = slog.New(slog.DiscardHandler)

func newName() string { return "bench_" + strings.ToLower(rand.Text()) }

// freshet is the peer that is a cache client with an entry for every row. It has
// seen a change once it has dropped the entry.
func freshet(d database) peer {
	return func(b *testing.B) reader {
		name := newName()
		from := headOfLog(b, d, name)
		return func(b *testing.B) loop {
			feed, err := d.openFeed(b.Context(), name)
			must(b, err)
			return newTap(feed, from).fillAndFollow(b)
		}
	}
}

// fillAndFollow puts a full cache behind the tap, and returns the loop that opens the tap.
func (t *tap) fillAndFollow(b *testing.B) loop {
	client := openClient(b, t)
	items := fillCache(b, client)
	return func(ctx context.Context, seen func(id int)) error {
		t.seen = seen
		close(t.started)
		<-ctx.Done()
		widenings := client.Stats().Widenings
		err := client.Close()
		if dropped := items.Stats().Invalidations; dropped != t.changes || len(widenings) > 0 {
			b.Errorf("%d changes dropped %d entries, with the widenings %v", t.changes, dropped, widenings)
		}
		return errors.Join(ctx.Err(), err)
	}
}

// feedAlone is the peer that is a feed with no cache behind it.
func feedAlone(d database) peer {
	return func(b *testing.B) reader {
		name := newName()
		from := headOfLog(b, d, name)
		return func(b *testing.B) loop {
			feed, err := d.openFeed(b.Context(), name)
			must(b, err)
			return func(ctx context.Context, seen func(id int)) error {
				defer feed.Close()
				return feed.Run(ctx, from, sinkFunc(func(_ context.Context, batch binlog.Batch) error { return reportIDs(batch, seen) }))
			}
		}
	}
}

func openClient(b *testing.B, feed binlog.Feed) *cache.Client {
	client, err := cache.Open(b.Context(), cache.Options{Feed: feed, Logger: quiet})
	must(b, err)
	return client
}

// fillCache makes the values up, since only their going is measured.
func fillCache(b *testing.B, client *cache.Client) *cache.Cache[int, int] {
	items, err := cache.New(client, cache.Config[int, int]{
		Table:   "items",
		Columns: []string{"id"},
		LoadMany: func(_ context.Context, ids []int) (map[int]int, error) {
			values := make(map[int]int, len(ids))
			for _, id := range ids {
				values[id] = id
			}
			return values, nil
		},
	})
	must(b, err)
	ids := make([]int, rows)
	for id := range ids {
		ids[id] = id
	}
	must(b, items.Warm(b.Context(), ids, nil))
	return items
}

type sinkFunc func(context.Context, binlog.Batch) error

func (f sinkFunc) Apply(ctx context.Context, batch binlog.Batch) error { return f(ctx, batch) }

// headOfLog runs a feed until its first batch, and returns that position.
func headOfLog(b *testing.B, d database, name string) (head binlog.Position) {
	feed, err := d.openFeed(b.Context(), name)
	must(b, err)
	defer feed.Close()
	ctx, stop := context.WithTimeout(b.Context(), patience)
	defer stop()
	err = feed.Run(ctx, "", sinkFunc(func(_ context.Context, batch binlog.Batch) error {
		head = batch.Position
		stop()
		return nil
	}))
	if head == "" {
		b.Fatal("the feed gave no position: ", err)
	}
	return head
}

// A tap stands between a feed and a client. It holds the feed back until the
// cache is full, runs it from an earlier position, and reports what the client has applied.
type tap struct {
	binlog.Feed
	from    binlog.Position
	started chan struct{}
	seen    func(id int)
	changes uint64
}

func newTap(feed binlog.Feed, from binlog.Position) *tap {
	return &tap{Feed: feed, from: from, started: make(chan struct{})}
}

func (t *tap) Run(ctx context.Context, _ binlog.Position, client binlog.Sink) error {
	select {
	case <-t.started:
	case <-ctx.Done():
		return ctx.Err()
	}
	return t.Feed.Run(ctx, t.from, sinkFunc(func(ctx context.Context, batch binlog.Batch) error {
		if err := client.Apply(ctx, batch); err != nil {
			return err
		}
		t.changes += uint64(len(batch.Changes))
		return reportIDs(batch, t.seen)
	}))
}

func reportIDs(batch binlog.Batch, seen func(id int)) error {
	for _, change := range batch.Changes {
		field, _ := change.New.Field("id")
		id, err := strconv.Atoi(field.Text)
		if err != nil {
			return fmt.Errorf("a change names no row, because of %q", change.Cause)
		}
		seen(id)
	}
	return nil
}

// Barrier passes at once until the start, so that the client is live and can be filled.
func (t *tap) Barrier(ctx context.Context) error {
	select {
	case <-t.started:
		return t.Feed.Barrier(ctx)
	default:
		return nil
	}
}
