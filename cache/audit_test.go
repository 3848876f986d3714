package cache_test

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/policy"
)

var audited = cache.Options{AuditEvery: 100 * time.Millisecond}

// use loads an entry and gives it a hit.
func (r *rig) use(c *users, id, want int) {
	r.Helper()
	r.expect(c, id, want)
	r.expect(c, id, want)
}

func (r *rig) expectMismatches(stats cache.Stats, want uint64) {
	r.Helper()
	if stats.Audits == 0 || stats.AuditMismatches != want {
		r.Fatalf("%d mismatches in %d audits, want %d; the log has:\n%s", stats.AuditMismatches, stats.Audits, want, r.log.String())
	}
}

func TestAuditorIsOffByDefault(t *testing.T) {
	withFeed(t, cache.Options{}, func(r *rig) {
		r.use(r.byID(config{}), 1, 10)
		pass(time.Minute)
		r.expectLoads(1)
	})
}

func TestAuditCountsLogsAndRepairsAnUnloggedWrite(t *testing.T) {
	withFeed(t, audited, func(r *rig) {
		c := r.byID(config{})
		r.use(c, 1, 10)
		r.use(c, 2, 20)
		r.write(2, 98765)
		pass(3 * time.Second)
		r.expectMismatches(c.Stats(), 1)
		r.expect(c, 2, 98765)
		if log := r.log.String(); !strings.Contains(log, "cache=users key=2\n") || strings.Contains(log, "98765") {
			r.Fatalf("the log has %q", log)
		}
	})
}

func TestAuditFindsAForgottenDependency(t *testing.T) {
	withFeed(t, audited, func(r *rig) {
		c := newCache(r, config{Load: r.load})
		r.use(c, 1, 10)
		r.commit(1, 11)
		r.expect(c, 1, 10)
		pass(3 * time.Second)
		r.expectMismatches(c.Stats(), 1)
		r.expect(c, 1, 11)
	})
}

func TestAuditFindsUnloggedInsertsAndDeletes(t *testing.T) {
	withFeed(t, audited, func(r *rig) {
		c := r.byID(config{})
		r.use(c, 1, 10)
		for range 2 {
			r.expectError(c, 4, cache.ErrNotFound)
			r.expectError(c, 5, cache.ErrNotFound)
		}
		r.mu.Lock()
		r.users = map[int]int{4: 0}
		r.mu.Unlock()
		pass(3 * time.Second)
		r.expectMismatches(c.Stats(), 2)
		r.expect(c, 4, 0)
		r.expectError(c, 1, cache.ErrNotFound)
	})
}

func TestAuditRepairsAnEntryThatWasBuiltFromAWrongOne(t *testing.T) {
	withFeed(t, audited, func(r *rig) {
		inner := r.byID(config{})
		outer := newCache(r, config{Load: inner.Get})
		r.use(outer, 1, 10)
		r.write(1, 11)
		pass(3 * time.Second)
		r.expect(outer, 1, 11)
		r.expectMismatches(inner.Stats(), 1)
		r.expectMismatches(outer.Stats(), 0)
	})
}

func TestAuditReachesEveryEntryInUseAndNoOther(t *testing.T) {
	withFeed(t, cache.Options{AuditEvery: time.Millisecond}, func(r *rig) {
		var mu sync.Mutex
		loads := make(map[int]int)
		c := r.byID(config{Load: func(_ context.Context, id int) (int, error) {
			mu.Lock()
			defer mu.Unlock()
			loads[id]++
			return id, nil
		}})
		for id := range 2000 {
			if r.expect(c, id, id); id%10 == 0 {
				r.expect(c, id, id)
			}
		}
		pass(210 * time.Millisecond)
		mu.Lock()
		defer mu.Unlock()
		for id, n := range loads {
			if (n > 1) != (id%10 == 0) {
				r.Fatalf("key %d was loaded %d times", id, n)
			}
		}
		if stats := c.Stats(); stats.Hits != 200 || stats.Audits > 210 {
			r.Fatalf("%d hits and %d audits", stats.Hits, stats.Audits)
		}
	})
}

func TestWriteThatTheFeedHasNotDeliveredRaisesNoAlarm(t *testing.T) {
	withFeed(t, audited, func(r *rig) {
		c := r.byID(config{})
		r.use(c, 1, 10)
		r.feed.pause(false)
		r.commit(1, 11)
		pass(time.Minute)
		r.feed.resume()
		pass(time.Minute)
		r.expectMismatches(c.Stats(), 0)
	})
}

func TestWriteThatIsUndoneRaisesNoAlarm(t *testing.T) {
	withFeed(t, audited, func(r *rig) {
		c := r.byID(config{})
		r.use(c, 1, 10)
		r.feed.pause(false)
		r.commit(1, 11)
		pass(time.Second)
		r.commit(1, 10)
		r.feed.resume()
		r.use(c, 1, 10)
		pass(time.Minute)
		r.expectMismatches(c.Stats(), 0)
	})
}

func TestAuditGivesAWriterTimeToInvalidate(t *testing.T) {
	withoutFeed(t, audited, func(r *rig) {
		c := r.byID(config{})
		r.use(c, 1, 10)
		r.write(1, 11)
		pass(4 * time.Second)
		r.must(c.Invalidate(r.Context(), 1))
		r.use(c, 1, 11)
		pass(time.Minute)
		r.expectMismatches(c.Stats(), 0)
		r.write(1, 12)
		pass(6 * time.Second)
		r.expectMismatches(c.Stats(), 1)
	})
}

func TestAuditWaitsForTheSecondDelete(t *testing.T) {
	withFeed(t, cache.Options{AuditEvery: time.Second, SecondDelete: 20 * time.Second}, func(r *rig) {
		c := r.byID(config{})
		pass(time.Minute)
		r.feed.commit(updated("users", "id", "1"))
		r.use(c, 1, 10) // from a replica, which now catches up
		r.write(1, 11)
		pass(time.Minute)
		r.expectMismatches(c.Stats(), 0)
	})
}

func TestRandomWritesAndFeedOutagesRaiseNoAlarm(t *testing.T) {
	withFeed(t, cache.Options{AuditEvery: 10 * time.Millisecond}, func(r *rig) {
		random := rand.New(rand.NewPCG(1, 2))
		c := r.byID(config{Load: func(ctx context.Context, id int) (int, error) {
			defer time.Sleep(time.Duration(id) * 3 * time.Millisecond)
			return r.load(ctx, id)
		}})
		total := newCache(r, config{Load: func(ctx context.Context, id int) (int, error) {
			found, err := c.GetMany(ctx, []int{id, id + 1})
			return found[id] + found[id+1], err
		}})
		for range 20 {
			r.feed.pause(false)
			for range random.IntN(100) {
				r.commit(random.IntN(8), random.IntN(3))
				_, err := total.Get(r.Context(), random.IntN(8))
				r.must(err)
				pass(time.Duration(random.IntN(100)) * time.Millisecond)
			}
			r.feed.resume()
			_, err := total.GetMany(r.Context(), []int{0, 1, 2, 3, 4, 5, 6, 7})
			r.must(err)
		}
		pass(10 * time.Second)
		r.expectMismatches(c.Stats(), 0)
		r.expectMismatches(total.Stats(), 0)
	})
}

func TestAuditWaitsForItsTurnAndDelaysNoHit(t *testing.T) {
	withFeed(t, cache.Options{AuditEvery: time.Millisecond, Limits: policy.LimiterOptions{MaxConcurrent: 1}}, func(r *rig) {
		c := r.byID(config{})
		r.use(c, 1, 10)
		release := r.hold()
		caller := r.call(r.Context(), c, 2)
		pass(time.Second)
		r.expectLoads(2)
		release()
		caller.expect(20)

		defer r.hold()()
		r.loads.Store(0)
		pass(time.Second)
		r.expect(c, 1, 10)
		r.expectLoads(1)
	})
}

func TestFailedAuditsKeepTheEntryAndNeverOpenTheBreaker(t *testing.T) {
	withFeed(t, cache.Options{AuditEvery: time.Second, Breaker: policy.BreakerOptions{Failures: 2, Cooldown: time.Minute}}, func(r *rig) {
		c := r.byID(config{TTL: time.Hour})
		r.use(c, 1, 10)
		r.failWith(errUnreachable)
		pass(time.Minute)
		r.expect(c, 1, 10)
		if stats := c.Stats(); stats.Audits > 0 || !errors.Is(stats.LastBackgroundError, errUnreachable) || r.client.Stats().BreakerOpen {
			r.Fatalf("%+v", r.client.Stats())
		}

		for id := 2; !r.client.Stats().BreakerOpen || id < 100; id++ {
			_, _ = c.Get(r.Context(), id)
		}
		r.failWith(nil)
		r.loads.Store(0)
		pass(50 * time.Second)
		r.expectLoads(0)
		pass(20 * time.Second)
		r.expectMismatches(c.Stats(), 0)
	})
}

func TestLoaderThatMakesDoWithoutAFailedGetRaisesNoAlarm(t *testing.T) {
	withFeed(t, audited, func(r *rig) {
		inner := r.byID(config{TTL: time.Second, SkipAudit: true})
		outer := newCache(r, config{Load: func(ctx context.Context, id int) (int, error) {
			value, _ := inner.Get(ctx, id)
			return value, nil
		}})
		r.use(outer, 1, 10)
		r.failWith(errUnreachable)
		pass(time.Minute)
		r.expectMismatches(outer.Stats(), 0)
	})
}

func TestEqualAndSkipAuditExcuseALoaderThatVaries(t *testing.T) {
	withFeed(t, audited, func(r *rig) {
		var calls atomic.Int64
		load := func(context.Context, int) (int, error) { return int(calls.Add(2)), nil }
		excused := newCache(r, config{Load: load, Equal: func(a, b int) bool { return a%2 == b%2 }})
		skipped := newCache(r, config{Load: load, SkipAudit: true})
		broken := newCache(r, config{Load: load, Equal: func(int, int) bool { panic("in Equal") }})
		r.use(excused, 1, 2)
		r.use(skipped, 1, 4)
		r.use(broken, 1, 6)
		pass(time.Minute)
		r.expectMismatches(excused.Stats(), 0)
		if skipped.Stats().Loads != 1 || broken.Stats().LastBackgroundError == nil {
			r.Fatalf("%+v\n%+v", skipped.Stats(), broken.Stats())
		}
	})
}

type token string

func (token) LogValue() slog.Value { return slog.StringValue("withheld") }

func TestMismatchesAreLoggedWithinBounds(t *testing.T) {
	withFeed(t, cache.Options{AuditEvery: time.Millisecond}, func(r *rig) {
		var version atomic.Int64
		secret := newCache(r, cache.Config[token, int64]{Load: func(context.Context, token) (int64, error) { return version.Load(), nil }})
		long := newCache(r, cache.Config[string, int64]{Load: func(context.Context, string) (int64, error) { return version.Load(), nil }})
		for i := range 200 {
			_, err := secret.Get(r.Context(), token("s3cret"+strconv.Itoa(i/2)))
			r.must(err)
			_, err = long.Get(r.Context(), strings.Repeat("é", 5000)+strconv.Itoa(i/2))
			r.must(err)
		}
		version.Store(1)
		pass(20 * time.Second)
		r.expectMismatches(secret.Stats(), 100)
		r.expectMismatches(long.Stats(), 100)
		log := r.log.String()
		if strings.Contains(log, "s3cret") || !strings.Contains(log, "key=withheld") || strings.Count(log, "\n") > 40 || len(log) > 20_000 {
			r.Fatalf("the log has %d lines in %d bytes: %.500s", strings.Count(log, "\n"), len(log), log)
		}
	})
}

type password string

func (*password) LogValue() slog.Value { return slog.StringValue("hidden") }

func expectLoggedAs[K comparable](t *testing.T, key K, want string) {
	t.Helper()
	withFeed(t, audited, func(r *rig) {
		c := newCache(r, cache.Config[K, int]{Load: func(ctx context.Context, _ K) (int, error) { return r.load(ctx, 1) }})
		for range 2 {
			_, err := c.Get(r.Context(), key)
			r.must(err)
		}
		r.write(1, 11)
		pass(3 * time.Second)
		if log := r.log.String(); !strings.HasSuffix(log, " key="+want+"\n") {
			r.Errorf("for a %T the log has %q", key, log)
		}
	})
}

func TestSecretPartOfAKeyIsNotLogged(t *testing.T) {
	type session struct {
		tenant int
		token  token
	}
	expectLoggedAs(t, password("s3cret"), "hidden")
	expectLoggedAs(t, session{7, "s3cret"}, "(withheld)")
	expectLoggedAs(t, [1]password{"s3cret"}, "(withheld)")
	expectLoggedAs(t, struct{ a, b int }{7, 8}, "7:8")
}
