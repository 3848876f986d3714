package relay

import (
	"bytes"
	"context"
	"errors"
	"testing"

	"github.com/google/uuid"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/integration/internal/contract"
)

// expectOnlyFirstDropped invalidates a key in one service, and looks at the same cache in both.
func expectOnlyFirstDropped[K comparable](here, there service, config cache.Config[K, int64], keys ...K) {
	here.t.Helper()
	ours, theirs := newProbe(here, config, keys...), newProbe(there, config, keys...)
	ours.spread(keys[0])
	theirs.expectDropped(keys[0])
	ours.expectDropped(keys[0])
}

type member struct {
	Team  int
	Login string
}

func TestInvalidateDropsJustThatKeyInEveryService(t *testing.T) {
	withAndWithoutSidecar(t, func(_ *testing.T, r rig) {
		a, b := r.service(), r.service()
		expectOnlyFirstDropped(a, b, cache.Config[int64, int64]{Table: "users", Columns: []string{"id"}}, 1<<53+1, 1<<53, 2)
		expectOnlyFirstDropped(a, b, cache.Config[member, int64]{Table: "members", Columns: []string{"team", "login"}},
			member{1, `"ann"`}, member{1, "bob"}, member{2, `"ann"`})
		expectOnlyFirstDropped(a, b, cache.Config[uuid.UUID, int64]{Table: "devices", Columns: []string{"id"}}, uuid.UUID{1}, uuid.UUID{2})

		expectOnlyFirstDropped(a, b, cache.Config[string, int64]{Name: "pages"}, "\xff", "\xfe", "")
		expectOnlyFirstDropped(a, b, cache.Config[member, int64]{Name: "reports", Table: "orders"}, member{1, "1"}, member{11, ""})
		digest := [32]byte(bytes.Repeat([]byte("ab"), 16))
		expectOnlyFirstDropped(a, b, cache.Config[[32]byte, int64]{Name: "digests"}, digest, [32]byte{})
	})
}

func TestInvalidatingRowsAndTablesSparesOtherTables(t *testing.T) {
	withAndWithoutSidecar(t, func(_ *testing.T, r rig) {
		a, b := r.service(), r.service()
		users, orders := b.byID("users"), b.byID("orders")
		counts := newProbe(b, cache.Config[string, int64]{Name: "counts", Table: "users"}, "all")
		a.spread(cache.Rows("users", "id", 2))
		users.expectDropped(2)
		counts.expectDropped("all")
		a.spread(cache.Table("users"))
		users.expectDropped(1, 2, 3)
		counts.expectDropped("all")
		orders.expectDropped()
	})
}

func TestInvalidateReachesACacheWithAnotherTypeOfKey(t *testing.T) {
	withAndWithoutSidecar(t, func(_ *testing.T, r rig) {
		a, b := r.service(), r.service()
		byText := newProbe(b, cache.Config[string, int64]{Table: "users", Columns: []string{"id"}}, "1", "2")
		a.byID("users").spread(2)
		byText.expectDropped("2")

		pages, others := newProbe(b, cache.Config[int, int64]{Name: "pages"}, 1, 2), newProbe(b, cache.Config[int, int64]{Name: "others"}, 1)
		newProbe(a, cache.Config[member, int64]{Name: "pages"}).spread(member{1, "ann"})
		pages.expectDropped(1, 2)
		others.expectDropped()
	})
}

func TestGuardLearnsAKeyFromAnotherService(t *testing.T) {
	withAndWithoutSidecar(t, func(t *testing.T, r rig) {
		a, b := r.service(), r.service()
		guarded := newProbe(b, cache.Config[int, int64]{
			Table: "users", Columns: []string{"id"}, InsertsAreInvalidated: true,
			Keys: func(context.Context, func(int)) error { return nil },
		})
		key := 0
		contract.Eventually(t, "the guard to rule out a key", func() bool {
			key++
			_, err := guarded.Get(t.Context(), key)
			return errors.Is(err, cache.ErrNotFound)
		})
		a.byID("users").spread(key)
		b.sync()
		if _, err := guarded.Get(t.Context(), key); err != nil {
			t.Errorf("the new key gave %v", err)
		}
		if _, err := guarded.Get(t.Context(), key+1); !errors.Is(err, cache.ErrNotFound) {
			t.Errorf("another key gave %v, so the guard has given up rather than learnt", err)
		}
	})
}

func TestOwnInvalidationCostsNoSecondLoad(t *testing.T) {
	withAndWithoutSidecar(t, func(t *testing.T, r rig) {
		// The outage makes the reload come before the invalidation is back from the stream.
		r, proxy := r.proxied()
		users := r.service().byID("users")
		proxy.Refuse()
		users.invalidate(1)
		if got := users.loaded(); len(got) != 1 {
			t.Fatalf("the keys %v were dropped at once, want 1", got)
		}
		proxy.Restore()
		users.service.awaitEmptyQueue()
		users.expectDropped()
	})
}

func TestUnwatchedValuesStayOutOfTheStream(t *testing.T) {
	r := newRig(t).withDatabase()
	secret := cache.Rows("users", "id", 77).And("email", "secret@example.com")
	early := r.open("") // it has no catalog yet
	must(t, early.Invalidate(t.Context(), secret))
	r.lead()
	early.awaitEmptyQueue()

	s := r.service()
	s.spread(secret)
	_ = s.Invalidate(t.Context(), cache.Rows("no_such_table", "id", "secret"))
	r.exec("INSERT INTO users VALUES (77, 'secret@example.com')")
	s.sync()
	mentions := 0
	for _, message := range r.stored() {
		if bytes.Contains(message.Data, []byte("secret")) {
			t.Errorf("the stream holds %s", message.Data)
		}
		if bytes.Contains(message.Data, []byte(`"id":77`)) || bytes.Contains(message.Data, []byte(`"id":"77"`)) {
			mentions++
		}
	}
	if mentions < 2 {
		t.Errorf("the watched value is in %d messages", mentions)
	}
}

func TestTwoNamesOnOneServerKeepApart(t *testing.T) {
	shop := newRig(t).withDatabase()
	blog := rigOn(t, shop.nats, "shop_blog").withDatabase()
	shop.lead()
	blog.lead()
	shopUsers, blogUsers := shop.service().byID("users"), blog.service().byID("users")
	shop.exec("INSERT INTO users (id) VALUES (1)")
	blog.exec("INSERT INTO users (id) VALUES (2)")
	blog.service().spread(cache.Rows("users", "id", 3))
	shopUsers.expectDropped(1)
	blogUsers.expectDropped(2, 3)
}
