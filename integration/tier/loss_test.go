package tier

import (
	"context"
	"errors"
	"os"
	"testing"

	"github.com/freshet-cache/freshet/cache"
)

// saveNATS returns a function that stops NATS and puts back what it holds now, as a power cut might.
func (r *rig) saveNATS() (lose func()) {
	saved := r.t.TempDir()
	r.nats.Stop(r.t)
	must(r.t, os.CopyFS(saved, os.DirFS(r.nats.DataDir())))
	r.nats.Start(r.t)
	return func() {
		r.nats.Stop(r.t)
		must(r.t, errors.Join(os.RemoveAll(r.nats.DataDir()), os.CopyFS(r.nats.DataDir(), os.DirFS(saved))))
	}
}

// settle waits until the service's own invalidations have come back, and bar nothing any more.
func (s *service) settle() {
	for range 4 {
		s.rig.await("the queue is empty", func() bool { return s.Stats().QueuedInvalidations == 0 })
		s.rig.sync(s.Client)
	}
}

func (s *service) expectNote(t *testing.T, want string) {
	t.Helper()
	if got := get(s.notes.Get(t.Context(), 1))(t); got != want {
		t.Errorf("the note is %q; want %q", got, want)
	}
}

func TestEntryFromALostTailOfTheStreamHidesNoLaterChange(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	s := r.start()
	lose := r.saveNATS()
	s.settle()
	for range 200 {
		must(t, s.notes.Invalidate(t.Context(), 30))
	}
	s.settle()
	s.check(t, "by key", 1)
	s.expectNote(t, "user 1")
	r.awaitStored()

	lose()
	r.exec("UPDATE users SET name = 'new' WHERE id = 1")
	must(t, s.notes.Invalidate(t.Context(), 1))
	r.uplink.Refuse() // so that the invalidation comes before the sidecar's new term
	r.nats.Start(t)
	r.await("the queue is empty", func() bool { return s.Stats().QueuedInvalidations == 0 })
	r.uplink.Restore()
	s.settle()
	s.check(t, "by key", 1)
	s.expectNote(t, "new")
}

func TestInvalidationThatTheStreamLosesIsNotUndoneByTheTier(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	s := r.start()
	s.expectNote(t, "user 1")
	r.awaitStored()
	refuseWrites := func(replicas string) {
		must(t, r.redis.Client().ConfigSet(t.Context(), "min-replicas-to-write", replicas).Err())
	}
	refuseWrites("1")
	lose := r.saveNATS()
	r.exec("UPDATE users SET name = 'new' WHERE id = 1")
	must(t, s.notes.Invalidate(t.Context(), 1))
	s.settle()

	lose()
	r.nats.Start(t)
	refuseWrites("0")
	s.settle()
	late := r.start()
	refuseWrites("1") // or the first to read would mend the entry
	late.expectNote(t, "new")
	s.expectNote(t, "new")
}

func TestInvalidationWithAnotherTypeOfKeyIsNotUndoneByTheTier(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	older := r.start()
	newer := get(cache.New(r.open(), cache.Config[userState, string]{
		Name: "notes", Load: func(context.Context, userState) (string, error) { return "", nil },
	}))(t)
	older.expectNote(t, "user 1")
	r.awaitStored()
	r.exec("UPDATE users SET name = 'new' WHERE id = 1")
	must(t, newer.Invalidate(t.Context(), userState{User: 1}))
	r.sync(older.Client)
	older.expectNote(t, "new")
}
