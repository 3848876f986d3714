package relay_test

import (
	"context"
	"log"

	"github.com/freshet-cache/freshet/binlog/relay"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/engine"
)

// A service follows the sidecar's stream in place of the database's log.
func ExampleSubscribe() {
	ctx := context.Background()
	feed, err := relay.Subscribe(ctx, relay.Config{URL: "nats://sidecar.example.com:4222", Name: "shop"})
	if err != nil {
		log.Fatal(err)
	}
	client, err := cache.Open(ctx, cache.Options{Feed: feed})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()

	// After this, every Get reflects all earlier commits, whoever wrote them.
	if err := client.Sync(ctx); err != nil {
		log.Println(err)
	}
}

// Without access to the database's log, services tell each other what they have written.
func ExampleSubscribe_noSidecar() {
	ctx := context.Background()
	feed, err := relay.Subscribe(ctx, relay.Config{URL: "nats://nats.example.com:4222", NoSidecar: true})
	if err != nil {
		log.Fatal(err)
	}
	// The folder keeps unsent invalidations over a crash.
	client, err := cache.Open(ctx, cache.Options{Feed: feed, Engine: engine.Options{Dir: "/var/lib/shop/freshet"}})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()

	// After the commit:
	ctx, report := cache.WithDeliveryReport(ctx)
	if err := client.Invalidate(ctx, cache.Rows("users", "id", 42)); err != nil {
		log.Println(err)
	} else if report.Queued() {
		log.Println("the other services will hear of it when NATS is back")
	}
}
