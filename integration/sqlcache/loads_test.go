package sqlcache_test

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/sqlcache"
	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/policy"
)

const (
	followers = 8
	firstName = "SELECT name FROM users WHERE id = 1"
)

// stampede holds up a leader's query until followers wait for it, calls then, and returns the leader's error.
func (r *rig) stampede(ctx context.Context, t *testing.T, then func()) (err error) {
	var (
		arrived, released = make(chan struct{}), make(chan struct{})
		led               atomic.Bool
		readers           sync.WaitGroup
	)
	r.spy.intercept(firstName, func(ctx context.Context) error {
		if !led.Swap(true) {
			close(arrived)
			<-released
		}
		return ctx.Err()
	})
	readers.Go(func() { err = r.db.QueryRowContext(ctx, firstName).Scan(new(string)) })
	<-arrived
	for range followers {
		readers.Go(func() {
			var name string
			if err := r.db.QueryRowContext(t.Context(), firstName).Scan(&name); err != nil || name != "Ann" {
				t.Errorf("a follower got %q, %v", name, err)
			}
		})
	}
	contract.Eventually(t, "the followers to miss", func() bool { return r.client.Stats().Caches["queries"].Misses > followers })
	then()
	close(released)
	readers.Wait()
	return err
}

func TestStampedeMakesOneQueryOnOneConnection(t *testing.T) {
	onEachServer(t, func(t *testing.T, r *rig) {
		var before int
		must(t, r.stampede(t.Context(), t, func() { before = r.spy.sent(firstName) }))
		if sent, connects := r.spy.sent(firstName)-before, r.spy.connects.Load()-1; sent != 1 || connects > 2 {
			t.Errorf("the query was sent %d times, over %d connections", sent, connects)
		}
	})
}

func TestLeaderThatCancelsLeavesTheOthersTheirValue(t *testing.T) {
	onEachServer(t, func(t *testing.T, r *rig) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		if err := r.stampede(ctx, t, cancel); !errors.Is(err, context.Canceled) {
			t.Errorf("the leader got %v", err)
		}
	})
}

func TestRefusedQueriesDoNotOpenTheBreaker(t *testing.T) {
	onEachServer(t, func(t *testing.T, r *rig) {
		read := r.lookup(r.db, "SELECT (SELECT id FROM orders) FROM users WHERE id = ?", 1)
		for range 30 {
			if read().Scan(new(int)) == nil {
				t.Fatal("the query did not fail")
			}
		}
		if stats := r.client.Stats(); stats.BreakerOpen || stats.Caches["queries"].Loads != 30 {
			t.Errorf("got %+v", stats)
		}
	})
}

func TestReadThatHoldsTheLastConnectionDoesNotWaitForALoaderThatNeedsIt(t *testing.T) {
	t.Parallel()
	r := newLimitedRig(t, viaPgx, policy.LimiterOptions{MaxConcurrent: 1, MaxWait: 20 * time.Second})
	r.db.SetMaxOpenConns(1)
	began, proceed := make(chan struct{}), make(chan struct{})
	names, err := cache.New(r.client, cache.Config[int, string]{TTL: time.Hour, Load: func(ctx context.Context, id int) (name string, err error) {
		close(began)
		<-proceed
		err = r.lookupWith(ctx, r.db, nameByID, id)().Scan(&name)
		return name, err
	}})
	must(t, err)

	var readers sync.WaitGroup
	defer readers.Wait()
	defer close(proceed)
	readers.Go(func() {
		if name, err := names.Get(t.Context(), 2); err != nil || name != "Bob" {
			t.Errorf("the loader's caller got %q, %v", name, err)
		}
	})
	<-began
	readers.Go(func() {
		var name string
		if err := r.lookup(r.db, firstName)().Scan(&name); err != nil || name != "Ann" {
			t.Errorf("the read got %q, %v", name, err)
		}
	})
	contract.Eventually(t, "the read to miss", func() bool { return r.client.Stats().Caches["queries"].Misses == 1 })
}

func TestLoaderKeepsNoOldValueFromAReadThatIsPassedThrough(t *testing.T) {
	t.Parallel()
	r := newRig(t, viaPgx)
	r.db.SetMaxOpenConns(1)
	names, err := cache.New(r.client, cache.Config[int, string]{TTL: time.Hour, Load: func(ctx context.Context, id int) (name string, err error) {
		err = r.lookupWith(ctx, r.db, nameByID, id)().Scan(&name)
		return name, err
	}})
	must(t, err)
	follow := func(ctx context.Context, id int) {
		for _, want := range []string{"Dee", "Eve"} {
			r.exec(r.db, "UPDATE users SET name = ? WHERE id = ?", want, id)
			if got, err := names.Get(ctx, id); err != nil || got != want {
				t.Errorf("user %d is %q, %v; want %q", id, got, err, want)
			}
		}
	}
	follow(sqlcache.Skip(t.Context()), 1)
	r.exec(r.db, "CREATE TEMPORARY TABLE scratch (id int)")
	follow(t.Context(), 2)
}
