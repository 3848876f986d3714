package resp_test

import (
	"context"
	"net"
	"sync"
	"testing"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp"
)

func check(t *testing.T, err error) {
	if err != nil {
		t.Helper()
		t.Fatal(err)
	}
}

func open(t *testing.T, opts engine.Options) *engine.Store {
	t.Helper()
	store, err := engine.Open(opts)
	check(t, err)
	t.Cleanup(func() { check(t, store.Close()) })
	return store
}

// serve listens on loopback until stop is called or the test ends.
func serve(t *testing.T, store *engine.Store, opts resp.Options) (addr string, stop func()) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	served := make(chan error, 1)
	go func() { served <- resp.Serve(ctx, listener, store, opts) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-served; err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(stop)
	return listener.Addr().String(), stop
}
