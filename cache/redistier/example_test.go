package redistier_test

import (
	"context"
	"log"

	"github.com/freshet-cache/freshet/binlog/relay"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/redistier"
)

func Example() {
	ctx := context.Background()
	feed, err := relay.Subscribe(ctx, relay.Config{URL: "nats://127.0.0.1:4222"})
	if err != nil {
		log.Fatal(err)
	}
	tier, err := redistier.Open(ctx, redistier.Config{URL: "redis://localhost:6379"})
	if err != nil {
		log.Fatal(err)
	}
	client, err := cache.Open(ctx, cache.Options{Feed: feed, Shared: tier})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()
}
