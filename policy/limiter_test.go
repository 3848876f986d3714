package policy_test

import (
	"context"
	"errors"
	"flag"
	"math"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/freshet-cache/freshet/policy"
)

func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A call waits for its permit in the background.
type call struct {
	*policy.Permit
	outcome chan error
}

func begin(t *testing.T, l *policy.Limiter, priority policy.Priority) call {
	c := call{Permit: must(l.Reserve(priority)), outcome: make(chan error, 1)}
	go func() { c.outcome <- c.Wait(t.Context()) }()
	synctest.Wait()
	return c
}

func (c call) hasEndedWaiting() bool {
	synctest.Wait()
	return len(c.outcome) == 1
}

func TestBadOptionsAreErrorsThatNameTheField(t *testing.T) {
	limiter := func(opts policy.LimiterOptions) error {
		_, err := policy.NewLimiter(opts)
		return err
	}
	_, cooldown := policy.NewBreaker(policy.BreakerOptions{Cooldown: -1})
	_, rate := policy.NewBloom(1)
	for field, err := range map[string]error{
		"MaxConcurrent":     limiter(policy.LimiterOptions{MaxConcurrent: -1}),
		"MaxWait":           limiter(policy.LimiterOptions{MaxWait: -1}),
		"Rate":              limiter(policy.LimiterOptions{Rate: math.NaN()}),
		"Burst":             limiter(policy.LimiterOptions{Burst: 1}),
		"Cooldown":          cooldown,
		"FalsePositiveRate": rate,
	} {
		if err == nil || !strings.Contains(err.Error(), field) {
			t.Errorf("%s: got %v", field, err)
		}
	}
}

func TestFullQueueRefusesAtOnceAndAWaitEndsAtMaxWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := must(policy.NewLimiter(policy.LimiterOptions{MaxConcurrent: 1, MaxQueued: 1, MaxWait: time.Second}))
		running, queued := begin(t, l, policy.Foreground), begin(t, l, policy.Foreground)
		if _, err := l.Reserve(policy.Foreground); !errors.Is(err, policy.ErrOverloaded) {
			t.Fatalf("with a full queue: %v", err)
		}
		began := time.Now()
		if err := <-queued.outcome; !errors.Is(err, policy.ErrOverloaded) || time.Since(began) != time.Second {
			t.Fatalf("after %v: %v", time.Since(began), err)
		}
		running.Release()
		running.Release()
		if running, queued := l.Calls(); running != 0 || queued != 0 {
			t.Fatalf("%d running and %d queued are left", running, queued)
		}
	})
}

func TestBackgroundYieldsToCallers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := must(policy.NewLimiter(policy.LimiterOptions{MaxConcurrent: 2}))
		first, second := begin(t, l, policy.Background), begin(t, l, policy.Background)
		if !first.hasEndedWaiting() || second.hasEndedWaiting() {
			t.Fatal("background work does not keep to its share")
		}
		begin(t, l, policy.Foreground)
		caller := begin(t, l, policy.Foreground)
		if first.Release(); !caller.hasEndedWaiting() || second.hasEndedWaiting() {
			t.Fatal("background work went before a caller")
		}
		if caller.Release(); !second.hasEndedWaiting() {
			t.Fatal("background work does not use a free place")
		}
	})
}

func TestRateHoldsAndRefusesWhatCannotStartInTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := must(policy.NewLimiter(policy.LimiterOptions{Rate: 100, Burst: 10, MaxWait: 995 * time.Millisecond}))
		began := time.Now()
		var calls sync.WaitGroup
		admitted := 0
		for range 1000 {
			permit, err := l.Reserve(policy.Foreground)
			if err != nil {
				continue
			}
			admitted++
			earliest := time.Duration(admitted-10)*10*time.Millisecond - time.Microsecond
			calls.Go(func() {
				if err := permit.Wait(t.Context()); err != nil || time.Since(began) < earliest {
					t.Errorf("a call due at %v started at %v: %v", earliest, time.Since(began), err)
				}
				permit.Release()
			})
		}
		if calls.Wait(); admitted != 109 {
			t.Fatalf("%d calls were admitted", admitted)
		}
	})
}

func TestLentPlaceServesOneBorrowerAtATime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := must(policy.NewLimiter(policy.LimiterOptions{MaxConcurrent: 1, MaxQueued: 1}))
		outer, other := begin(t, l, policy.Foreground), begin(t, l, policy.Foreground)
		first, second := begin(t, l, policy.Nested), begin(t, l, policy.Nested)
		outer.Lend(first.Permit)
		if outer.Lend(second.Permit); !first.hasEndedWaiting() || second.hasEndedWaiting() {
			t.Fatal("not exactly the first borrower runs")
		}
		if first.Release(); !second.hasEndedWaiting() {
			t.Fatal("the place did not pass to the second borrower")
		}
		if outer.Release(); other.hasEndedWaiting() {
			t.Fatal("the place was given away while its borrower runs")
		}
		if second.Release(); !other.hasEndedWaiting() {
			t.Fatal("the place was lost")
		}
	})
}

func TestNoOrderOfCallsLosesOrInventsAPlace(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	rapid.Check(t, func(t *rapid.T) {
		const places = 2
		l := must(policy.NewLimiter(policy.LimiterOptions{MaxConcurrent: places}))
		permits := []*policy.Permit{must(l.Reserve(policy.Foreground))}
		one := func(t *rapid.T) *policy.Permit { return permits[rapid.IntRange(0, len(permits)-1).Draw(t, "permit")] }
		t.Repeat(map[string]func(*rapid.T){
			"reserve": func(t *rapid.T) {
				permits = append(permits, must(l.Reserve(policy.Priority(rapid.Uint8Max(2).Draw(t, "priority")))))
			},
			"lend":    func(t *rapid.T) { one(t).Lend(one(t)) },
			"release": func(t *rapid.T) { one(t).Release() },
			"give up": func(t *rapid.T) { _ = one(t).Wait(ended) },
			"": func(t *rapid.T) {
				if running, _ := l.Calls(); running < 0 || running > places {
					t.Fatalf("%d places are taken", running)
				}
			},
		})
		for _, p := range permits {
			p.Release()
		}
		if running, queued := l.Calls(); running != 0 || queued != 0 {
			t.Fatalf("%d running and %d queued are left", running, queued)
		}
	})
}
