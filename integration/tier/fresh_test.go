package tier

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

const absent = 1000

func TestNewServiceStartsWarm(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.fill(1, 2, absent)
	r.exec("UPDATE users SET name = 'other' WHERE id = 3", "UPDATE orders SET total = 0 WHERE user_id = 3")
	s := r.start()
	if queries := r.cost(func() { s.checkAll(t, 1, 2, absent) }); queries != 0 || s.sharedHits() != uint64(3*len(questions)) {
		t.Errorf("the new service made %d queries, and had %d hits in the tier", queries, s.sharedHits())
	}
}

func TestChangeEndsExactlyTheEntriesThatDependOnIt(t *testing.T) {
	t.Parallel()
	for statement, ends := range map[string][]string{
		"UPDATE users SET name = 'new' WHERE id = 1":     {"by key", "join", "nested"},
		"DELETE FROM users WHERE id = 1":                 {"by key", "join", "nested"},
		"UPDATE users SET id = 1000 WHERE id = 1":        {"by key", "join", "nested"},
		"INSERT INTO orders VALUES (99, 1, 'OPEN', 5)":   {"composite", "list"},
		"INSERT INTO orders VALUES (99, 1, 'closed', 5)": {"list"},
		"UPDATE orders SET user_id = 7 WHERE id = 1":     {"composite", "list"},
		"UPDATE teams SET name = 'new' WHERE id = 101":   {"join", "table"},
		"INSERT INTO teams VALUES (7, 'seven')":          {"table"},
		"ALTER TABLE orders ADD COLUMN note TEXT":        {"composite", "list"},
	} {
		t.Run(statement, func(t *testing.T) {
			t.Parallel()
			r := newRig(t)
			r.fill(1, absent)
			witness := r.start()
			r.exec(statement)
			r.sync(witness.Client)
			late := r.start()
			// Each question goes to one of them first, which would repair the entry for the other.
			var ended []string
			for i, question := range slices.Sorted(maps.Keys(questions)) {
				s := []*service{witness, late}[(i+len(statement))%2]
				if s.check(t, question, 1); s.Stats().Caches[question].Loads > 0 {
					ended = append(ended, question)
				}
			}
			if !slices.Equal(ended, ends) {
				t.Errorf("%q were loaded again; want %q", ended, ends)
			}
			late.checkAll(t, 1, absent)
			witness.checkAll(t, 1, absent)
		})
	}
}

func TestEntryFromTheTierIsDroppedLikeOneThatWasLoaded(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.fill(1)
	s := r.start()
	s.checkAll(t, 1)
	r.exec("UPDATE users SET name = 'new' WHERE id = 1", "UPDATE orders SET total = 1", "UPDATE teams SET name = 'new'", "INSERT INTO teams VALUES (7, '')")
	r.sync(s.Client)
	s.checkAll(t, 1)
}

func TestServiceDoesNotRefillFromRedisBeforeTheDeleteLands(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.fill(1, 2, 3)
	witness := r.start()
	r.pauseKeeper()
	r.exec("UPDATE users SET name = 'new' WHERE id < 3")
	r.sync(witness.Client)
	witness.check(t, "by key", 1)
	if queries := r.cost(func() { witness.check(t, "by key", 3) }); queries != 0 {
		t.Error("a service that has seen every change since the last delete did not use an entry that none of them touched")
	}
	r.start().check(t, "by key", 2)
}

func TestLoadThatAChangeOvertakesIsNotShared(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	proxy := servers.NewProxy(t, r.nats.Addr())
	slow := r.open(func(s *setUp) { s.relay.URL, s.tier.Timeout = proxy.Addr(), time.Minute })
	users := get(cache.New(slow, cache.Config[int64, string]{
		Name: "by key", Table: "users", Columns: []string{"id"},
		Load: func(ctx context.Context, id int64) (string, error) {
			name, err := r.text(ctx, questions["by key"], id)
			// The delete reaches Redis before there is a token, and the service does not hear of it.
			proxy.Silence()
			before := r.keeper.Stats().Deletes
			r.exec("UPDATE users SET name = 'new' WHERE id = 1")
			r.await("the delete has landed", func() bool { return r.keeper.Stats().Deletes > before })
			return name, err
		},
	}))(t)
	get(users.Get(t.Context(), 1))(t)
	var closed atomic.Bool
	go func() { closed.Store(slow.Close() == nil) }()
	for began := time.Now(); !closed.Load(); time.Sleep(time.Millisecond) {
		if time.Since(began) > patience/2 {
			t.Fatal("Close waits for a stream that it has stopped reading")
		}
	}
	r.start().check(t, "by key", 1)
}

func TestInvalidateReachesTheTier(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	s := r.start()
	note := func(s *service, id int64) string { return get(s.notes.Get(t.Context(), id))(t) }
	note(s, 1)
	note(s, 2)
	r.awaitStored()
	r.exec("UPDATE users SET name = 'new' WHERE id < 3")
	must(t, s.notes.Invalidate(t.Context(), 1))
	if late := r.start(); note(late, 1) != "new" || note(late, 2) != "user 2" {
		t.Errorf("a new service has %q and %q; want the first new and the second from the tier", note(late, 1), note(late, 2))
	}
}

func TestOwnInvalidationHoldsBeforeTheStreamHasIt(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	proxy := servers.NewProxy(t, r.nats.Addr())
	s := r.start(func(s *setUp) { s.relay.URL = proxy.Addr() })
	get(s.notes.Get(t.Context(), 1))(t)
	s.check(t, "composite", 1)
	r.awaitStored()

	proxy.Refuse()
	r.exec("UPDATE users SET name = 'new'", "UPDATE orders SET total = 1")
	must(t, s.notes.Invalidate(t.Context(), 1))
	must(t, s.Invalidate(t.Context(), cache.Rows("orders", "user_id", 1)))
	if note := get(s.notes.Get(t.Context(), 1))(t); note != "new" {
		t.Errorf("after Invalidate the service took %q from the tier", note)
	}
	s.check(t, "composite", 1)

	proxy.Restore()
	r.await("the queue is empty", func() bool { return s.Stats().QueuedInvalidations == 0 })
	r.sync(s.Client)
	must(t, s.Invalidate(t.Context(), cache.Table("users")))
	r.sync(s.Client)
	s.check(t, "by key", 1)
	r.awaitStored()
	late := r.start()
	if queries := r.cost(func() { late.check(t, "by key", 1) }); queries != 0 {
		t.Error("the service shares nothing even after its invalidations have come back")
	}
}

func TestServiceThatIsNotLiveSkipsTheTier(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	proxy := servers.NewProxy(t, r.nats.Addr())
	s := r.start(func(s *setUp) { s.relay.URL, s.options.MaxStaleness = proxy.Addr(), 200*time.Millisecond })
	r.fill(1) // after its start, so that it relies on what it has read itself
	proxy.Refuse()
	r.exec("UPDATE users SET name = 'new'")
	r.await("the service is not live", func() bool { return !s.Stats().Live })
	s.checkAll(t, 1)
}

// interruptingCodec calls a function in the middle of each read.
type interruptingCodec struct {
	jsonCodec
	interrupt func()
}

func (c interruptingCodec) Unmarshal(data []byte, pointer any) error {
	c.interrupt()
	return c.jsonCodec.Unmarshal(data, pointer)
}

func TestEntryThatChangesOnItsWayFromRedisIsNotKept(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	for i, question := range []string{"by key", "list", "nested"} {
		id := int64(i + 1)
		filler := r.start(func(s *setUp) { s.tier.Codec = jsonCodec{} })
		filler.checkAll(t, id)
		must(t, filler.Close())
		var s *service
		interrupt := sync.OnceFunc(func() {
			_, err := r.db.ExecContext(t.Context(), "UPDATE users SET name = 'new' WHERE id = ?1; UPDATE orders SET total = 0 WHERE id = ?1", id)
			if err = errors.Join(err, s.Sync(t.Context())); err != nil {
				t.Error(err)
			}
		})
		s = r.start(func(s *setUp) { s.tier.Codec = interruptingCodec{interrupt: interrupt} })
		if question == "nested" { // so that its inner entry is read as part of a load
			must(t, s.nested.Invalidate(t.Context(), id))
		}
		get(s.ask[question](t.Context(), id))(t)
		s.checkAll(t, id)
	}
}
