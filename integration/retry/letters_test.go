package retry

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/internal/retry"
)

// bury gives targets a and b n dead letters each, and returns them repaired.
func (r *rig) bury(n int) (a, b *target) {
	a, b = newTarget(down), newTarget(down)
	r.start(retry.Options{Name: "a", Target: a, Tries: 1})
	r.start(retry.Options{Name: "b", Target: b, Tries: 1})
	r.publish(rows(n)...)
	r.awaitDepth("a", 0, uint64(n))
	r.awaitDepth("b", 0, uint64(n))
	a.become(up)
	b.become(up)
	return a, b
}

func (r *rig) expectCount(want uint64) func(uint64, error) {
	return func(got uint64, err error) {
		r.Helper()
		must(r, err)
		expect(r, "count", got, want)
	}
}

func TestLettersAreListedRetriedAndPurgedBySelection(t *testing.T) {
	onBothServers(t, func(r *rig) {
		const n = 700 // several pages
		ctx, all := r.Context(), retry.Selection{}
		expect(r, "letters before there is a stream", len(r.list(all)), 0)
		r.expectCount(0)(retry.Retry(ctx, r.bus, all))
		r.expectCount(0)(retry.Purge(ctx, r.bus, all))

		a, b := r.bury(n)
		seen := make(map[string]bool)
		for i, letter := range r.list(all) {
			expect(r, "id", letter.ID, uint64(i+1))
			seen[letter.Target+keyOf(letter.Change)] = true
		}
		expect(r, "different letters", len(seen), 2*n)
		ofA := r.list(retry.Selection{Target: "a"})
		expect(r, "letters of a", len(ofA), n)
		expect(r, "letters of nobody", len(r.list(retry.Selection{Target: "c"})), 0)
		expect(r, "letter by id", fmt.Sprint(r.list(retry.Selection{IDs: []uint64{ofA[5].ID}})), fmt.Sprint(ofA[5:6]))

		r.expectCount(1)(retry.Purge(ctx, r.bus, retry.Selection{IDs: []uint64{ofA[n-1].ID, ofA[n-1].ID}}))
		r.expectCount(1)(retry.Retry(ctx, r.bus, retry.Selection{Target: "a", IDs: []uint64{ofA[1].ID}}))
		r.awaitKey(a, keyOf(ofA[1].Change))
		expect(r, "letters left", len(r.list(all)), 2*n-2)

		r.expectCount(n)(retry.Purge(ctx, r.bus, retry.Selection{Target: "b"}))
		r.awaitDepth("b", 0, 0)
		r.expectCount(n - 2)(retry.Retry(ctx, r.bus, all))
		r.awaitDepth("a", 0, 0)
		expect(r, "deletes", [2]int{a.keys(), b.keys()}, [2]int{n - 1, 0})
		expect(r, "letters left", len(r.list(all)), 0)
	})
}

func TestWrongSelectionChangesNothing(t *testing.T) {
	onBothServers(t, func(r *rig) {
		r.bury(2)
		id := r.list(retry.Selection{Target: "a"})[0].ID
		for _, selection := range []retry.Selection{{IDs: []uint64{id, 99}}, {IDs: []uint64{0}}, {Target: "b", IDs: []uint64{id}}} {
			if _, err := retry.Purge(r.Context(), r.bus, selection); !errors.Is(err, retry.ErrNoLetter) {
				r.Errorf("purging %v: %v", selection, err)
			}
		}
		if _, err := retry.Purge(r.Context(), r.bus, retry.Selection{Target: "*"}); err == nil {
			r.Error("a wildcard was taken for a target")
		}
		expect(r, "letters", len(r.list(retry.Selection{})), 4)
	})
}

func TestListOutlivesItsConsumerAndLeavesOutLaterLetters(t *testing.T) {
	onBothServers(t, func(r *rig) {
		const n = 200
		r.bury(n)
		var last uint64
		must(r, retry.List(r.Context(), r.bus, retry.Selection{}, func(letter retry.Letter) error {
			expect(r, "id", letter.ID, last+1)
			if last = letter.ID; last > 1 {
				return nil
			}
			r.store("dead.a", "{")
			stream := r.stream("DEAD")
			return stream.DeleteConsumer(r.Context(), <-stream.ConsumerNames(r.Context()).Name())
		}))
		expect(r, "last id", last, 2*n)
	})
}

func TestRetryKeepsTheLettersForWhichThereIsNoRoom(t *testing.T) {
	onBothServers(t, func(r *rig) {
		const n, room = 100, 10
		cache := newTarget(down)
		p := r.start(retry.Options{Target: cache, Tries: 1})
		r.publish(rows(n)...)
		r.awaitDepth("a", 0, n)
		p.stop()
		r.limit("RETRY", room)
		moved, err := retry.Retry(r.Context(), r.bus, retry.Selection{})
		if moved != room || err == nil || !strings.Contains(err.Error(), "the stream is full") {
			r.Fatalf("moved %d, with error %v", moved, err)
		}
		r.awaitDepth("a", room, n-room)

		cache.become(up)
		r.start(retry.Options{Target: cache})
		r.expectCount(n - room)(retry.Retry(r.Context(), r.bus, retry.Selection{}))
		r.awaitKeys(cache, n)
	})
}
