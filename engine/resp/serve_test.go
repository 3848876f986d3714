package resp_test

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp"
	"github.com/freshet-cache/freshet/internal/annex"
)

// start returns what Serve says to its options. It serves nobody.
func start(t *testing.T, addr net.Addr, opts resp.Options) error {
	store, err := engine.Open(engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer store.Close()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	l := newListener(addr)
	err = resp.Serve(ctx, l, store, opts)
	select {
	case <-l.closed:
	default:
		t.Error("the listener is still open")
	}
	return err
}

func TestBadOptionIsNamed(t *testing.T) {
	for name, opts := range map[string]resp.Options{
		"Password": {Password: filler(2000)}, "MaxConnections": {MaxConnections: -1}, "MaxRequestBytes": {MaxRequestBytes: 10},
		"MaxArguments": {MaxArguments: -1}, "MaxReplyBytes": {MaxReplyBytes: 1<<30 + 1}, "MaxBufferBytes": {MaxBufferBytes: -1},
		"AuthTimeout": {AuthTimeout: -1}, "WriteTimeout": {WriteTimeout: -1}, "SlowThreshold": {SlowThreshold: -1},
	} {
		if err := start(t, loopback, opts); err == nil || !strings.Contains(err.Error(), "Options."+name) || strings.Contains(err.Error(), "xxx") {
			t.Errorf("%s: %v", name, err)
		}
	}
	if resp.Serve(t.Context(), nil, nil, resp.Options{}) == nil || resp.Serve(t.Context(), newListener(loopback), nil, resp.Options{}) == nil {
		t.Error("a nil listener or store was accepted")
	}
}

func TestShutdownEndsConnectionsInEveryState(t *testing.T) {
	run(t, engine.Options{Dir: t.TempDir()}, resp.Options{}, func(r *rig) {
		annex.OnSave(r.store, func(ctx context.Context) error {
			<-ctx.Done()
			return ctx.Err()
		})
		idle, halfway, queueing, deaf, saving := r.connect(), r.connect(), r.connect(), r.connect(), r.connect()
		idle.expect("BGSAVE", "+Background saving started")
		halfway.write("*3\r\n$3\r\nSET\r\n$1\r\na\r\n$5\r\nab")
		queueing.expect("MULTI", "+OK")
		queueing.expect("SET a 1", "+QUEUED")
		deaf.send("PING", "PING")
		saving.send("SAVE")
		r.must(r.stop())
		for _, c := range []*client{idle, halfway, queueing, deaf, saving} {
			c.awaitHangUp()
		}
		if n, err := r.store.Exists("a"); n != 0 || err != nil {
			r.Errorf("the store gave %d, %v", n, err)
		}
	})
}

func TestServeOutlastsALackOfFilesButNotABrokenListener(t *testing.T) {
	var log strings.Builder
	run(t, engine.Options{}, resp.Options{Logger: slog.New(slog.NewTextHandler(&log, nil))}, func(r *rig) {
		r.failures <- syscall.EMFILE
		r.failures <- syscall.EMFILE
		c := r.connect()
		c.expect("PING", "+PONG")
		broken := errors.New("broken")
		r.failures <- broken
		c.awaitHangUp()
		if err := r.stop(); !errors.Is(err, broken) || strings.Count(log.String(), "\n") != 1 {
			r.Errorf("Serve gave %v, and logged %s", err, &log)
		}
	})
}

func TestClosedStoreIsAnError(t *testing.T) {
	run(t, engine.Options{}, resp.Options{}, func(r *rig) {
		c := r.connect()
		r.must(r.store.Close())
		for _, request := range []string{"GET a", "SET a 1", "HGETALL a", "LPOP a 2", "SCAN 0", "TYPE a"} {
			c.expect(request, "-ERR engine: store is closed")
		}
	})
}

type panickingRows struct{ annex.Rows }

func (panickingRows) Prefix() string                    { return annex.Prefix }
func (panickingRows) JSON(string) ([]byte, bool, error) { panic("hunter2") }

func TestPanicEndsOnlyItsConnection(t *testing.T) {
	var log strings.Builder
	run(t, engine.Options{}, resp.Options{Logger: slog.New(slog.NewTextHandler(&log, nil))}, func(r *rig) {
		annex.AddRows(r.store, panickingRows{})
		c := r.connect()
		c.send("GET freshet:a")
		c.awaitHangUp()
		r.connect().expect("HGETALL a", "*0")
		if synctest.Wait(); !strings.Contains(log.String(), "panicked") || strings.Contains(log.String(), "hunter2") {
			r.Errorf("logged %s", &log)
		}
	})
}
