package querybench

import (
	"context"
	"fmt"
	"testing"
	"time"
)

// tripsPerTurn is how many round trips make a turn of about a millisecond.
const tripsPerTurn = 20

// background cannot be cancelled, which spares a driver from watching it.
var background = context.Background()

func hits(b *testing.B, r *rig) []string {
	r.warm(b)
	line := func(ctx context.Context, name string) string {
		before := r.stats()
		c := takeTurns(b, 500*time.Millisecond,
			side{tripsPerTurn, overHotRows(ctx, r.bare.read(b, lookUp))},
			side{hotRows, overHotRows(ctx, r.wrapped.read(b, lookUp))})
		if got, want := r.stats().Hits-before.Hits, uint64(len(c.wrapped)+1)*hotRows; got != want {
			b.Fatalf("%d of %d reads were hits", got, want)
		}
		bare, cached := median(c.bare), median(c.wrapped)
		return fmt.Sprintf("%s | %.1f µs | %.2f µs | %.1f", name, bare, cached, bare/cached)
	}
	return []string{line(background, "Background"), line(b.Context(), "Cancellable")}
}

func passedThrough(b *testing.B, r *rig) (lines []string) {
	ctx, before := background, r.stats()
	reading := func(text string) func(handle) call { return func(h handle) call { return h.read(b, text) } }
	transaction := func(reads int) func(handle) call {
		return func(h handle) call { return h.transaction(b, lookUp, reads) }
	}
	for _, kind := range []struct {
		name  string
		other handle
		ctx   context.Context
		calls int
		on    func(handle) call
	}{
		{"A second bare handle, for scale", r.twin, ctx, tripsPerTurn, reading(lookUp)},
		{"With `Skip`", r.wrapped, r.skip(ctx), tripsPerTurn, reading(lookUp)},
		{"With `now()`", r.wrapped, ctx, tripsPerTurn, reading(lookUpWith("joined", "now()"))},
		{"With a stored function, which may write", r.wrapped, ctx, tripsPerTurn, reading(lookUpWith("visits", "twice(visits)"))},
		{"A transaction of 20 reads", r.wrapped, ctx, 1, transaction(tripsPerTurn)},
		{"A transaction of one read", r.wrapped, ctx, tripsPerTurn / 3, transaction(1)},
	} {
		// One connection can be steadily faster than its like by a few percent, so each side uses many.
		var c comparison
		for end := time.Now().Add(3 * time.Second); time.Now().Before(end); {
			r.bare.reconnect()
			kind.other.reconnect()
			part := takeTurns(b, 40*time.Millisecond,
				side{kind.calls, overHotRows(kind.ctx, kind.on(r.bare))},
				side{kind.calls, overHotRows(kind.ctx, kind.on(kind.other))})
			c.bare, c.wrapped = append(c.bare, part.bare...), append(c.wrapped, part.wrapped...)
		}
		lines = append(lines, kind.name+" | "+c.slowdown())
	}
	if r.stats().Hits != before.Hits {
		b.Fatal("some reads were hits")
	}
	return lines
}

func misses(b *testing.B, r *rig) []string {
	ctx, before := background, r.stats()
	newRows := func(h handle) side {
		read, id := h.read(b, lookUp), int64(hotRows)
		return side{tripsPerTurn, func() error {
			id++
			return read(ctx, id)
		}}
	}
	newStatements := func(h handle) side {
		var n int
		return side{1, func() error {
			n++
			return h.read(b, lookUpWith("visits", fmt.Sprint("visits + ", n)))(ctx, 1)
		}}
	}
	lines := []string{
		"A miss | " + takeTurns(b, 500*time.Millisecond, newRows(r.bare), newRows(r.wrapped)).added(),
		"The first call of a statement | " + takeTurns(b, 300*time.Millisecond, newStatements(r.bare), newStatements(r.wrapped)).added(),
	}
	if after := r.stats(); after.Hits != before.Hits || after.Entries <= before.Entries {
		b.Fatal("the reads were hits, or were not stored")
	}
	return lines
}
