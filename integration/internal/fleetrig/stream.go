package fleetrig

import (
	"fmt"
	"log/slog"
	"testing"

	"github.com/freshet-cache/freshet/internal/bus"
)

// Connect returns a connection of the test's own to the fleet's NATS.
func (f *Fleet) Connect(t testing.TB) *bus.Bus {
	t.Helper()
	b, err := bus.Connect(t.Context(), bus.Config{URL: f.URL, Logger: slog.New(slog.DiscardHandler)})
	must(t, err)
	t.Cleanup(b.Close)
	return b
}

// Stream returns the stream of changes as it is now.
func (f *Fleet) Stream(t testing.TB) bus.Log {
	t.Helper()
	return f.AwaitStream(t, func(bus.Log) error { return nil })
}

// AwaitStream waits until the stream of changes is there, and check accepts it.
func (f *Fleet) AwaitStream(t testing.TB, check func(bus.Log) error) (log bus.Log) {
	t.Helper()
	b := f.Connect(t)
	Await(t, "the stream", func() (err error) {
		if log, err = b.OpenLog(t.Context()); err != nil {
			return err
		}
		return check(log)
	})
	return log
}

// AwaitSequence waits until the stream of changes has reached a message.
func (f *Fleet) AwaitSequence(t testing.TB, sequence uint64) {
	t.Helper()
	f.AwaitStream(t, func(log bus.Log) error {
		if log.State.LastSeq < sequence {
			return fmt.Errorf("it ends at %d, before %d", log.State.LastSeq, sequence)
		}
		return nil
	})
}
