package resp_test

import (
	"context"
	"log"
	"net"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp"
)

func ExampleServe() {
	ctx := context.Background()
	store, err := engine.Open(engine.Options{}) // or client.Engine()
	if err != nil {
		log.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:6380")
	if err != nil {
		log.Fatal(err)
	}
	if err := resp.Serve(ctx, listener, store, resp.Options{}); err != nil {
		log.Fatal(err)
	}
}
