package tier

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/policy"
)

// answering returns a cache of users whose loader is load.
func answering(t *testing.T, client *cache.Client, load func() (string, error)) *cache.Cache[int64, string] {
	return get(cache.New(client, cache.Config[int64, string]{
		Table: "users", Columns: []string{"id"}, LoadTimeout: time.Hour,
		Load: func(context.Context, int64) (string, error) { return load() },
	}))(t)
}

func saying(text string) func() (string, error) { return func() (string, error) { return text, nil } }

// stall starts a Get whose loader waits for the returned function, which waits for the Get.
func stall(t *testing.T, client *cache.Client, text string, err error) (finish func()) {
	began, release, done := make(chan struct{}), make(chan struct{}), make(chan struct{})
	users := answering(t, client, func() (string, error) {
		close(began)
		<-release
		return text, err
	})
	go func() {
		defer close(done)
		_, _ = users.Get(context.WithoutCancel(t.Context()), 1)
	}()
	<-began
	finish = sync.OnceFunc(func() {
		close(release)
		<-done
	})
	t.Cleanup(finish)
	return finish
}

func TestLateWriteOfAStalledHolderIsRefused(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	stalled := r.open(func(s *setUp) { s.tier.LockTimeout = 100 * time.Millisecond })
	finish := stall(t, stalled, "late", nil)
	if got := get(answering(t, r.open(), saying("successor")).Get(t.Context(), 1))(t); got != "successor" {
		t.Errorf("the successor got %q", got)
	}
	r.awaitStored()
	finish()
	must(t, stalled.Close()) // which waits for its write
	if got := get(answering(t, r.open(), saying("loaded")).Get(t.Context(), 1))(t); got != "successor" {
		t.Errorf("the tier holds %q", got)
	}
}

func TestSlowLoadIsSharedIfNobodyTookOver(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	slow := r.open(func(s *setUp) { s.tier.LockTimeout = 10 * time.Millisecond })
	finish := stall(t, slow, "slow", nil)
	r.awaitStored()
	finish()
	must(t, slow.Close())
	if got := get(answering(t, r.open(), saying("loaded")).Get(t.Context(), 1))(t); got != "slow" {
		t.Errorf("the tier holds %q", got)
	}
}

func TestFailedLoadReleasesItsLock(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	failing := r.open(func(s *setUp) { s.tier.LockTimeout = time.Hour })
	stall(t, failing, "", errors.New("no database"))()
	must(t, failing.Close())
	r.awaitStored()
	if left := r.keys(r.redis.Client(), "e:"); len(left) > 0 {
		t.Errorf("Redis holds %q", left)
	}
}

func TestCallerWithADeadlineLoadsRatherThanWaitsItOut(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	stall(t, r.open(func(s *setUp) { s.tier.LockTimeout = time.Hour }), "never", nil)
	users := answering(t, r.open(), saying("own"))
	ctx, cancel := context.WithTimeout(t.Context(), 4*time.Second)
	defer cancel()
	if got, err := users.Get(ctx, 1); got != "own" {
		t.Errorf("Get gave %q, %v", got, err)
	}
}

func TestOverlappingBatchesDoNotWaitForEachOther(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	var callers sync.WaitGroup
	services := make([]*service, 4)
	for i := range services {
		services[i] = r.start(func(s *setUp) { s.tier.LockTimeout = time.Hour })
	}
	for i, s := range services {
		callers.Go(func() {
			var ids []int64
			for id := range int64(20) {
				ids = append(ids, 1+(id+int64(i)*10)%40)
			}
			if found, err := s.users.GetMany(t.Context(), append(ids, absent)); len(found) != len(ids) {
				t.Errorf("GetMany found %d of %d: %v", len(found), len(ids), err)
			}
		})
	}
	callers.Wait()
	if queries := r.queries.Load(); queries > int64(len(services)) {
		t.Errorf("%d batches made %d queries", len(services), queries)
	}
}

func TestNestedLoadsWorkWithALimitOfOne(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	s := r.start(func(s *setUp) { s.options.Limits = policy.LimiterOptions{MaxConcurrent: 1, MaxWait: patience} })
	var callers sync.WaitGroup
	for id := range int64(20) {
		callers.Go(func() { s.check(t, "nested", id) })
		callers.Go(func() { s.check(t, "by key", id) })
	}
	callers.Wait()
}

func TestTierAnswersWhileTheDatabaseIsRefused(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.fill(1, 2)
	s := r.start(func(s *setUp) { s.options.Limits = policy.LimiterOptions{MaxConcurrent: 1, MaxQueued: -1} })
	stall(t, s.Client, "holds the only place", nil)
	s.checkAll(t, 1)
	found, err := s.users.GetMany(t.Context(), []int64{2, 3})
	if found[2] != "user 2" || len(found) != 1 || !errors.Is(err, cache.ErrOverloaded) {
		t.Errorf("GetMany gave %v, %v; want the entry from the tier, and a refusal of the other", found, err)
	}
}

func TestWaitersDoNotLoadInSingleFileWhenThereIsNothingToShare(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	patient := func(s *setUp) { s.tier.LockTimeout = time.Hour }
	finish := stall(t, r.open(patient), "", errors.New("no database"))
	var loading atomic.Int64
	var callers sync.WaitGroup
	for range 3 {
		users := answering(t, r.open(patient), func() (string, error) {
			loading.Add(1)
			<-t.Context().Done()
			return "", nil
		})
		claims := r.scriptCalls()
		callers.Go(func() { _, _ = users.Get(t.Context(), 1) })
		r.await("the service waits", func() bool { return r.scriptCalls() > claims+30 })
	}
	t.Cleanup(callers.Wait)
	finish()
	r.await("two load at once", func() bool { return loading.Load() >= 2 })
}

func (r *rig) scriptCalls() (calls int) {
	_, _ = fmt.Sscanf(r.redis.Client().InfoMap(r.t.Context(), "commandstats").Item("Commandstats", "cmdstat_getrange"), "calls=%d", &calls)
	return calls
}

func TestCallersDeadlineHoldsInNestedAndSharedLoadsWhileRedisHangs(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	slow := func(s *setUp) { s.tier.Timeout = time.Minute }
	nesting, sharing := r.start(slow), r.start(slow)
	stall(t, r.open(func(s *setUp) { s.tier.LockTimeout = time.Hour }), "never", nil)
	waiting := answering(t, sharing.Client, saying("own"))
	claims := r.scriptCalls()
	var unhurried sync.WaitGroup
	defer unhurried.Wait()
	unhurried.Go(func() { _, _ = waiting.Get(t.Context(), 1) })
	r.await("a load without a deadline waits for the lock", func() bool { return r.scriptCalls() > claims+2 })

	r.redis.Freeze(t)
	defer r.redis.Thaw(t)
	var callers sync.WaitGroup
	for want, ask := range map[string]func(context.Context, int64) (string, error){"dear user 1": nesting.ask["nested"], "own": waiting.Get} {
		callers.Go(func() {
			ctx, cancel := context.WithTimeout(t.Context(), 6*time.Second)
			defer cancel()
			if got, err := ask(ctx, 1); got != want {
				t.Errorf("got %q, %v; want %q", got, err, want)
			}
		})
	}
	callers.Wait()
}
