package tier

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/redis/rueidis"

	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/redisconn"
)

const (
	// Each flush runs a script in every partition, so they are spaced. Services
	// cover the time in between from what they have read themselves.
	flushEvery, flushClusterEvery = 20 * time.Millisecond, 100 * time.Millisecond
	// With so many tokens waiting, a flush is due at once.
	maxPending = 8192
	// The marks and the summary outlive their keeper by this long.
	markLife = 24 * time.Hour
	// A partition can fall behind again and again, as while its slot migrates. The
	// others are kept up to date for this long between two replays for its sake.
	leastTurn = time.Second
)

var errOtherKeys = errors.New("the stream or the kind of Redis has changed")

// A run is one pass of a keeper along the stream.
type run struct {
	keeper      *Keeper
	layout      *layout
	stream      string
	interpreter interpreter
	summary     *summary
	// restart is set for each partition whose mark cannot be continued.
	restart []bool

	flushed, read bus.Cursor
	pending       []token // of the messages between the two
	// head is where the stream ended when the run began, and caughtUp when the run got there.
	head     uint64
	caughtUp time.Time
}

func (r *run) endToken(t token) { r.pending = append(r.pending, t) }
func (r *run) endScope(s scope) { r.summary.Scopes.note(s, r.read.Place().Stamp) }

func (r *run) apply(ctx context.Context, events <-chan bus.Event) error {
	gap := flushEvery
	if len(r.restart) > 1 {
		gap = flushClusterEvery
	}
	var due <-chan time.Time
	for last := (time.Time{}); ; {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case event := <-events:
			if err := r.take(event); err != nil {
				return err
			}
			if due == nil {
				due = time.After(gap - time.Since(last))
			}
			if len(r.pending) < maxPending {
				continue
			}
		case <-due:
		}
		if err := r.flush(ctx); err != nil {
			return err
		}
		due, last = nil, time.Now()
	}
}

func (r *run) take(event bus.Event) error {
	if event.Cursor.Stream != r.stream || event.Cursor.Term == 0 {
		return errOtherKeys
	}
	if event.Jumped || event.Place.Stamp < r.read.Place().Stamp {
		for p := range r.restart {
			r.restart[p] = true
		}
		*r.summary = summary{Scopes: lastChanges{everything: event.Place.Stamp}}
	}
	if r.read = event.Cursor; r.caughtUp.IsZero() && event.Place.Stamp >= r.head {
		r.caughtUp = time.Now()
	}
	r.interpreter.step(event.Step, r)
	if event.Place.Stamp >= bus.ParseCursor(r.summary.Through).Place().Stamp {
		r.summary.Through = event.Position
	}
	return nil
}

// flush goes on past a partition that fails, so that one node holds up no other.
// Such a partition says that it is behind when it answers again.
func (r *run) flush(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, keeperTimeout)
	defer cancel()
	client, err := r.keeper.Conn.Client(ctx)
	if err != nil {
		return err
	}
	if redisconn.IsCluster(client) != (len(r.restart) > 1) {
		return errOtherKeys
	}
	calls := r.advanceCalls()
	var failure error
	failed, behind := 0, false
	for p, result := range send(ctx, client, calls) {
		switch advanced, err := result.AsInt64(); {
		case err != nil:
			failed, failure = failed+1, err
		case advanced == 0:
			failed, behind = failed+1, true
		default:
			r.restart[p] = false
			r.keeper.deletes.Add(uint64(len(calls[p].keys) - 1))
		}
	}
	r.flushed, r.pending = r.read, r.pending[:0]
	switch {
	case behind && (failed == len(calls) || !r.caughtUp.IsZero() && time.Since(r.caughtUp) > leastTurn):
		return errBehind
	case failed == len(calls):
		return failure
	}
	if err := r.writeSummary(ctx, client); err != nil || failed > 0 {
		r.keeper.failures.Add(1)
	} else {
		r.keeper.applied.Store(new(time.Now()))
	}
	return nil
}

// advanceCalls has one call for each partition: if its deletes were split, a
// failover could lose the first part and keep the mark of the last.
func (r *run) advanceCalls() []call {
	groups := make([]group, len(r.restart))
	for _, g := range r.layout.group(r.pending) {
		groups[g.partition] = g
	}
	from, to, position := formatStamp(r.flushed.Place().Stamp), formatStamp(r.read.Place().Stamp), string(r.read.Position())
	calls := make([]call, len(groups))
	for p, g := range groups {
		g.partition = uint32(p)
		if calls[p] = r.layout.callOn(g, advanceScript, from, to, position, millis(markLife)); r.restart[p] {
			calls[p].args[0] = ""
		}
	}
	return calls
}

func (r *run) writeSummary(ctx context.Context, client rueidis.Client) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), keeperTimeout) // a node that hangs has used up the flush's time
	defer cancel()
	data, err := json.Marshal(r.summary)
	if err != nil {
		return fmt.Errorf("encoding the summary: %w", err)
	}
	return client.Do(ctx, client.B().Set().Key(r.layout.summary()).Value(rueidis.BinaryString(data)).Px(markLife).Build()).Error()
}
