package cache_test

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/internal/annex"
)

func TestOperatorListsReadsAndDeletesValues(t *testing.T) {
	withoutFeed(t, cache.Options{}, func(r *rig) {
		c := r.byID(config{Name: "users:all", TTL: time.Minute, Jitter: -1})
		r.expect(c, 1, 10)
		r.expectError(c, 9, cache.ErrNotFound)
		const key = "freshet:users%3Aall:1"
		rows := annex.RowsOf(r.client.Engine())[0]
		if keys, next := rows.Scan(0); !slices.Equal(keys, []string{key}) || next != 0 || rows.Len() != 1 {
			r.Fatalf("listed %q, and counted %d", keys, rows.Len())
		}
		pass(55 * time.Second) // it is due for a refresh
		if row, ok := rows.Describe(key); !ok || row.TTL != 5*time.Second || row.Bytes == 0 {
			r.Fatalf("got %+v, %t", row, ok)
		}
		if text, found, err := rows.JSON(key); string(text) != "10" || !found || err != nil {
			r.Fatalf("got %s, %t, %v", text, found, err)
		}
		for _, want := range []bool{true, false} {
			if found, err := rows.Delete(r.Context(), key); found != want || err != nil {
				r.Fatalf("got %t, %v", found, err)
			}
		}
		if stats := c.Stats(); stats.Hits != 0 || stats.Invalidations != 1 {
			r.Fatalf("got %+v", stats)
		}
	})
}

type unprintable struct{ Secret string }

func (u unprintable) MarshalJSON() ([]byte, error) { panic(u.Secret) }

func TestValueThatPanicsAsJSONIsAnErrorWithoutItsData(t *testing.T) {
	withoutFeed(t, cache.Options{}, func(r *rig) {
		c := newCache(r, cache.Config[int, unprintable]{Load: func(context.Context, int) (unprintable, error) { return unprintable{"hunter2"}, nil }})
		_, err := c.Get(r.Context(), 1)
		r.must(err)
		if _, found, err := annex.RowsOf(r.client.Engine())[0].JSON("freshet:cache:1"); !found || err == nil || strings.Contains(err.Error(), "hunter2") {
			r.Fatalf("got %t, %v", found, err)
		}
	})
}
