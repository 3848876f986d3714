package main

import (
	"context"
	"net/http"
	"net/http/httptest"
	"reflect"
	"testing"
	"testing/synctest"
	"time"

	"github.com/freshet-cache/freshet/cache"
)

func TestExperiments(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.expectStatus(t, 200, "POST", "/api/demo/visitors", "")

	t.Run("AStampedeCostsOneQuery", func(t *testing.T) {
		if got := call[rush](t, r, "POST", "/api/demo/stampede"); got.Requests != 1000 || got.Misses == 0 || got.Queries != 1 {
			t.Errorf("got %+v", got)
		}
	})

	t.Run("AChangeReportsTheDatabasesPrice", func(t *testing.T) {
		r.write(t, "UPDATE shop_products SET price_cents = 4900 WHERE id = 1")
		for _, want := range [][2]int64{{4900, 5025}, {5025, 150}} {
			if got := call[priceChange](t, r, "POST", "/api/demo/change"); [2]int64{got.OldCents, got.NewCents} != want {
				t.Errorf("got %+v, want %v", got, want)
			}
		}
	})

	t.Run("AnExpiryStaysWithinTheLimit", func(t *testing.T) {
		got := call[expiry](t, r, "POST", "/api/demo/expire")
		if got.Dropped == 0 || got.Queries > 250 || got.Queries+int(got.Refused) < 250 || got.PeakQueries < 1 || got.PeakQueries > maxLoads {
			t.Errorf("got %+v", got)
		}
	})

	t.Run("AFloodMostlyEndsAtTheGuard", func(t *testing.T) {
		if got := call[rush](t, r, "POST", "/api/demo/flood"); got.Requests != 5000 || got.RuledOut < 4900 || got.Queries > 100 {
			t.Errorf("got %+v", got)
		}
	})

	t.Run("OnlyOneRunsAtATime", func(t *testing.T) {
		entered, leave, left := make(chan struct{}), make(chan struct{}), make(chan struct{})
		go func() {
			defer close(left)
			experiment(r.demo, func(context.Context) (bool, error) {
				close(entered)
				<-leave
				return true, nil
			}).ServeHTTP(httptest.NewRecorder(), newRequest("POST", "/", ""))
		}()
		<-entered
		for _, name := range []string{"change", "stampede", "flood", "expire"} {
			r.expectStatus(t, http.StatusTooManyRequests, "POST", "/api/demo/"+name, "")
		}
		r.expectStatus(t, 200, "GET", "/api/products/2", "")
		close(leave)
		<-left
		r.expectStatus(t, 200, "POST", "/api/demo/stampede", "")
	})

	t.Run("AChangeWithoutItsProductSaysSo", func(t *testing.T) {
		r.write(t, "DELETE FROM shop_products WHERE id = 1")
		r.expectStatus(t, 404, "POST", "/api/demo/change", "")
	})
}

func TestVisitorsKeepTheirRateAndLeaveByThemselves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, err := cache.Open(t.Context(), cache.Options{})
		must(t, err)
		s := &shop{db: new(database), client: client, products: emptyCache[product](t, client), accounts: emptyCache[account](t, client)}
		defer s.close()
		d := startDemo(t.Context(), s)
		defer d.stop()
		expectRequestsAfterAMinute := func(want uint64) {
			t.Helper()
			time.Sleep(time.Minute + visitEvery/4)
			if got, _ := d.getStats(nil); got.Requests != want {
				t.Errorf("%d requests, want %d", got.Requests, want)
			}
		}

		expectRequestsAfterAMinute(0)
		for range 100 {
			_, _ = d.postVisitors(nil)
		}
		expectRequestsAfterAMinute(3 * 200)
	})
}

func emptyCache[V any](t *testing.T, client *cache.Client) *cache.Cache[int64, V] {
	c, err := cache.New(client, cache.Config[int64, V]{
		Name: reflect.TypeFor[V]().Name(),
		Load: func(context.Context, int64) (zero V, _ error) { return zero, cache.ErrNotFound },
	})
	must(t, err)
	return c
}
