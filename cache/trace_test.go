package cache_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/cache"
)

type tracerFunc func(context.Context, cache.LoadInfo) (context.Context, func(error))

func (f tracerFunc) TraceLoad(ctx context.Context, load cache.LoadInfo) (context.Context, func(error)) {
	return f(ctx, load)
}

type spanKey struct{}

// spans records each load under the path of those around it.
type spans struct {
	mu    sync.Mutex
	ended []string
}

func (s *spans) TraceLoad(ctx context.Context, load cache.LoadInfo) (context.Context, func(error)) {
	parent, _ := ctx.Value(spanKey{}).(string)
	path := fmt.Sprint(parent, load)
	return context.WithValue(ctx, spanKey{}, path), func(err error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.ended = append(s.ended, fmt.Sprintf("%s %.22s", path, fmt.Sprint(err)))
	}
}

func (s *spans) expect(r *rig, want ...string) {
	r.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	if !slices.Equal(s.ended, want) {
		r.Fatalf("spans %q, want %q", s.ended, want)
	}
	s.ended = nil
}

func TestTracerSeesEachLoadUnderItsCallerAndNoHit(t *testing.T) {
	var s spans
	withFeed(t, cache.Options{Tracer: &s, AuditEvery: time.Second}, func(r *rig) {
		inner := r.byID(config{LoadMany: r.loadMany})
		outer := newCache(r, config{Name: "outer", Load: inner.Get, SkipAudit: true})
		for range 2 {
			_, err := outer.Get(context.WithValue(r.Context(), spanKey{}, "request"), 1)
			r.must(err)
		}
		s.expect(r, "request{outer 1 false false}{users 1 false false} <nil>", "request{outer 1 false false} <nil>")

		r.must(inner.Warm(r.Context(), []int{2, 3}, nil))
		r.expectError(inner, 4, cache.ErrNotFound)
		r.expect(inner, 1, 10)
		pass(time.Second)
		s.expect(r, "{users 2 true false} <nil>", "{users 1 false false} <nil>", "{users 1 true true} <nil>")

		r.failWith(errors.New("down"))
		broken := newCache(r, config{Load: func(context.Context, int) (int, error) { panic("in Load") }})
		_, _ = inner.Get(r.Context(), 5)
		_, _ = broken.Get(r.Context(), 5)
		s.expect(r, "{users 1 false false} down", "{cache 1 false false} cache: loader panicked")
	})
}

func TestTracerCannotCostAnEntryItsDependencies(t *testing.T) {
	for _, traced := range []context.Context{nil, context.Background()} {
		tracer := tracerFunc(func(context.Context, cache.LoadInfo) (context.Context, func(error)) { return traced, nil })
		withFeed(t, cache.Options{Tracer: tracer}, func(r *rig) {
			c := newCache(r, config{Load: func(ctx context.Context, id int) (int, error) {
				cache.DependOn(ctx, cache.Table("users"))
				return r.load(ctx, id)
			}})
			r.expect(c, 1, 10)
			r.commit(1, 11)
			r.expect(c, 1, 11)
		})
	}
}

func TestTracerCannotCostALoaderItsTimeoutOrItsCallersValues(t *testing.T) {
	type callerKey struct{}
	tracer := tracerFunc(func(context.Context, cache.LoadInfo) (context.Context, func(error)) {
		return context.WithValue(context.Background(), spanKey{}, "span"), nil
	})
	withFeed(t, cache.Options{Tracer: tracer}, func(r *rig) {
		seen := make(chan string, 1)
		c := r.byID(config{LoadTimeout: time.Second, Load: func(ctx context.Context, _ int) (int, error) {
			select {
			case <-ctx.Done():
			case <-time.After(time.Minute):
			}
			seen <- fmt.Sprintf("%v, %v, %v", ctx.Value(spanKey{}), ctx.Value(callerKey{}), context.Cause(ctx))
			return 0, ctx.Err()
		}})
		r.call(context.WithValue(r.Context(), callerKey{}, "caller"), c, 1).expectError(context.DeadlineExceeded)
		if got := <-seen; got != "span, caller, context deadline exceeded" {
			r.Fatalf("the loader saw %s", got)
		}
	})
}

func TestTracerThatPanicsFailsOnlyItsLoad(t *testing.T) {
	calls := 0
	tracer := tracerFunc(func(ctx context.Context, _ cache.LoadInfo) (context.Context, func(error)) {
		if calls++; calls == 1 {
			panic("in the tracer")
		}
		return ctx, func(error) {
			if calls == 2 {
				panic("in the tracer")
			}
		}
	})
	withFeed(t, cache.Options{Tracer: tracer}, func(r *rig) {
		c := r.byID(config{})
		for range 2 {
			if _, err := c.Get(r.Context(), 1); err == nil || !strings.Contains(err.Error(), "in the tracer") {
				r.Fatalf("got %v", err)
			}
		}
		r.expect(c, 1, 10)
	})
}
