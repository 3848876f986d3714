package tier

import "testing"

func TestServiceWithAFolderKeepsWhatItFetchedAndSharesOn(t *testing.T) {
	t.Parallel()
	r, dir := newRig(t), t.TempDir()
	saving := func(s *setUp) { s.options.Engine.Dir = dir }
	note := func(s *service, id int64, want string) {
		t.Helper()
		if got := get(s.notes.Get(t.Context(), id))(t); got != want {
			t.Errorf("note %d is %q, want %q", id, got, want)
		}
	}
	r.fill(1, 2)
	s := r.start(saving)
	if queries := r.cost(func() { s.checkAll(t, 1, 2) }); queries != 0 {
		t.Errorf("%d queries for what the tier holds", queries)
	}
	note(s, 3, "user 3")
	note(s, 4, "user 4")
	must(t, s.Close())

	other := r.start()
	r.exec("UPDATE users SET name = 'new' WHERE id IN (1, 3)", "UPDATE orders SET total = 0 WHERE user_id = 1")
	must(t, other.notes.Invalidate(t.Context(), 3))
	r.sync(other.Client)
	other.checkAll(t, 1)
	r.awaitStored()

	s = r.start(saving)
	if queries := r.cost(func() { s.checkAll(t, 2); note(s, 4, "user 4") }); queries != 0 || s.sharedHits() != 0 {
		t.Errorf("unchanged entries cost %d queries and %d hits in the tier", queries, s.sharedHits())
	}
	if queries := r.cost(func() { s.checkAll(t, 1) }); queries != 0 {
		t.Errorf("%d queries for what another service has loaded since", queries)
	}
	note(s, 3, "new")

	r.exec("UPDATE users SET name = 'newer' WHERE id = 2", "UPDATE teams SET name = 'new'", "DELETE FROM orders WHERE user_id = 2")
	r.sync(s.Client)
	s.checkAll(t, 1, 2)
	r.awaitStored()
	r.sync(other.Client)
	if queries := r.cost(func() { other.checkAll(t, 2) }); queries != 0 {
		t.Errorf("%d queries for what the restarted service has loaded", queries)
	}
}
