package retry

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/freshet-cache/freshet/internal/retry"
)

func (r *rig) await(what string, done func() bool) {
	r.Helper()
	for began := time.Now(); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Since(began) > time.Minute {
			depths, err := retry.ReadDepths(r.Context(), r.bus)
			r.Fatalf("waited in vain for %s; the depths are %v, %v", what, depths, err)
		}
	}
}

func (r *rig) awaitKey(t *target, key string) {
	r.Helper()
	r.await("the delete of "+key, func() bool { return t.has(key) })
}

func (r *rig) awaitKeys(t *target, n int) {
	r.Helper()
	r.await(fmt.Sprint(n, " deletes"), func() bool { return t.keys() >= n })
}

func (r *rig) awaitDepth(name string, waiting, dead uint64) {
	r.Helper()
	want := retry.Depth{Waiting: waiting, Dead: dead}
	r.await(fmt.Sprintf("%s to have %+v", name, want), func() bool {
		depths, err := retry.ReadDepths(r.Context(), r.bus)
		return err == nil && depths[name] == want
	})
}

func (r *rig) awaitLog(text string) {
	r.Helper()
	r.await("the log to say "+text, func() bool { return strings.Contains(r.logged(), text) })
}

// stream waits for the stream of the given sort.
func (r *rig) stream(sort string) (stream jetstream.Stream) {
	r.Helper()
	r.await("stream "+sort, func() bool {
		stream, _ = r.bus.Stream(r.Context(), r.bus.Name.Stream(sort))
		return stream != nil
	})
	return stream
}

// limit sets each target's room in a stream, as an operator can.
func (r *rig) limit(sort string, perTarget int64) {
	r.Helper()
	config := r.stream(sort).CachedInfo().Config
	config.MaxMsgsPerSubject = perTarget
	_, err := r.bus.JS.UpdateStream(r.Context(), config)
	must(r, err)
}

func (r *rig) list(selection retry.Selection) (letters []retry.Letter) {
	r.Helper()
	must(r, retry.List(r.Context(), r.bus, selection, func(letter retry.Letter) error {
		letters = append(letters, letter)
		return nil
	}))
	return letters
}

func expect[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}
