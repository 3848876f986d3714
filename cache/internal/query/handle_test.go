package query_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/internal/query"
)

const byID = "select users id"

// A colour is sent by pgx as what String returns.
type colour int

func (colour) String() string { return "1" }

func TestResultOutlivesWritesToRowsOutsideItsPins(t *testing.T) {
	for _, c := range []struct {
		text   string
		args   []any
		pinned bool
	}{
		{byID, []any{1}, true},
		{byID, []any{new(int64(1))}, true},
		{"select users id[]", []any{[]int32{3, 1}}, true},
		{"select users id name bio", []any{1, "not logged", "not watched"}, true},
		{"select users", nil, false},
		{"select users id[]", []any{"{1}"}, false},
		{"select users id[]", []any{make([]int, 2000)}, false},
		{byID, []any{colour(7)}, false},
		{byID, []any{new(1.5)}, false},
		{"select users id[]", []any{[]float64{1.5}}, false},
	} {
		withRig(t, query.Options{}, func(t *testing.T, r *rig) {
			r.expect(t.Context(), load, 0, c.text, c.args...)
			r.write(2)
			if r.sync(); c.pinned {
				r.expect(t.Context(), hit, 0, c.text, c.args...)
			} else {
				r.expect(t.Context(), load, 1, c.text, c.args...)
			}
			r.write(1)
			r.sync()
			r.expect(t.Context(), load, 2, c.text, c.args...)
			r.expect(t.Context(), hit, 2, c.text, c.args...)
		})
	}
}

func TestExplainGivesTheReadsOrTheReason(t *testing.T) {
	withRig(t, query.Options{}, func(t *testing.T, r *rig) {
		other := r.handle.SessionOf(query.Identity{Database: "other"})
		for _, c := range []struct {
			ctx        context.Context
			session    *query.Session
			text, want string
		}{
			{t.Context(), r.session, "select users bio id", "true  [{public.users [id]}]"},
			{t.Context(), r.session, "select logs", "does not watch the table public.logs"},
			{t.Context(), r.session, "delete users", "not a plain query"},
			{t.Context(), r.session, byID + strings.Repeat(" ", query.MaxTextBytes), "longer than"},
			{t.Context(), other, byID, "database other, but the feed follows shop"},
			{query.Skip(t.Context()), r.session, byID, "skip"},
		} {
			e, err := r.handle.Explain(c.ctx, c.session, r, c.text)
			if got := fmt.Sprintf("%t %s %v", e.Cached, e.Reason, e.Reads); err != nil || !strings.Contains(got, c.want) {
				t.Errorf("%.30s gave %s, %v", c.text, got, err)
			}
		}
	})
}

func TestContextMarksSkipsAndSetsTheTTL(t *testing.T) {
	withRig(t, query.Options{MarkedOnly: true}, func(t *testing.T, r *rig) {
		marked, brief := query.Mark(t.Context()), query.WithTTL(t.Context(), time.Minute)
		for _, queries := range []int{load, hit} {
			r.expect(t.Context(), load, 0, byID, 1)
			r.expect(marked, queries, 0, byID, 1)
			r.expect(brief, queries, 0, byID, 1)
			r.expect(query.Skip(marked), load, 0, byID, 1)
		}
		time.Sleep(time.Minute)
		r.expect(marked, hit, 0, byID, 1)
		r.expect(brief, load, 0, byID, 1)
	})
}

func TestArgumentThatNamesTheClockIsNotCached(t *testing.T) {
	withRig(t, query.Options{}, func(t *testing.T, r *rig) {
		for _, queries := range []int{load, hit} {
			r.expect(t.Context(), queries, 0, "select users born", "2026-01-01")
			r.expect(t.Context(), load, 0, "select users born", []string{" Today 10:00"})
		}
	})
}

func TestSessionsShareNothing(t *testing.T) {
	withRig(t, query.Options{}, func(t *testing.T, r *rig) {
		for _, queries := range []int{load, hit} {
			for _, role := range []string{"a", "b"} {
				r.session = r.handle.SessionOf(query.Identity{Database: "shop", Settings: role})
				r.expect(t.Context(), queries, 0, byID, 1)
			}
		}
	})
}

func TestTableOfStatementsIsBoundedAndKeepsThoseInUse(t *testing.T) {
	withRig(t, query.Options{MaxStatements: 4}, func(t *testing.T, r *rig) {
		r.expect(t.Context(), load, 0, byID, 1)
		for range 2 {
			for i := range 20 {
				r.expect(t.Context(), hit, 0, byID, 1)
				r.expect(t.Context(), load, 0, "select users"+strings.Repeat(" ", i))
			}
		}
	})
}

func TestReplacedViewShowsAfterSyncAfterDDLThroughTheHandleAndInTime(t *testing.T) {
	for _, then := range []func(*rig){
		(*rig).sync,
		func(r *rig) { r.handle.Wrote(r.t.Context(), query.Alters) },
		func(*rig) { time.Sleep(time.Second) },
	} {
		withRig(t, query.Options{}, func(t *testing.T, r *rig) {
			r.expect(t.Context(), load, 0, byID, 1)
			then(r)
			r.expect(t.Context(), hit, 0, byID, 1)
			r.locked(func() { r.view++ })
			then(r)
			r.expect(t.Context(), load, 1000, byID, 1)
			r.expect(t.Context(), hit, 1000, byID, 1)
			if r.analyses != 2 || r.checks != 2 {
				t.Errorf("there were %d analyses and %d checks", r.analyses, r.checks)
			}
		})
	}
}

func TestCheckThatDidNotKnowAPlanDoesNotVouchForIt(t *testing.T) {
	withRig(t, query.Options{}, func(t *testing.T, r *rig) {
		r.expect(t.Context(), load, 0, byID, 1)
		r.afterAnalysis = func() {
			r.locked(func() { r.view++ })
			r.sync()
			r.expect(t.Context(), load, 1000, byID, 1)
		}
		r.expect(t.Context(), 2*load, 1000, "select users") // the one above, and its own under the old plan
		r.expect(t.Context(), load, 1000, "select users")
	})
}

func TestPlanThatCannotBeCheckedServesNoHit(t *testing.T) {
	withRig(t, query.Options{}, func(t *testing.T, r *rig) {
		r.expect(t.Context(), load, 0, byID, 1)
		r.locked(func() { r.down = true })
		r.sync()
		for range 3 {
			r.expect(t.Context(), load, 0, byID, 1)
		}
		if r.locked(func() { r.down = false }); r.checks != 1 {
			t.Errorf("there were %d checks", r.checks)
		}
		time.Sleep(time.Second)
		r.expect(t.Context(), hit, 0, byID, 1)
	})
}

func TestWriteShowsAtOnceHoweverFarTheFeedLags(t *testing.T) {
	withRig(t, query.Options{}, func(t *testing.T, r *rig) {
		r.expect(t.Context(), load, 0, byID, 2)
		var waited []time.Duration
		for _, lag := range []time.Duration{time.Millisecond, 2 * time.Second, 2 * time.Second} {
			r.locked(func() { r.lag = lag })
			began, value := time.Now(), r.write(1)
			r.handle.Wrote(t.Context(), query.Writes)
			waited = append(waited, time.Since(began))
			r.expect(t.Context(), load, value, byID, 1)
			r.expect(t.Context(), hit, value, byID, 1)
		}
		if fmt.Sprint(waited) != "[1ms 250ms 0s]" {
			t.Errorf("the writes waited %v", waited)
		}
		// The epoch must end though writes keep coming.
		r.locked(func() { r.lag = 10 * time.Millisecond })
		for end := time.Now().Add(5 * time.Second); time.Now().Before(end); time.Sleep(time.Millisecond) {
			r.write(1)
			r.handle.Wrote(t.Context(), query.Writes)
		}
		r.expect(t.Context(), hit, 0, byID, 2)
	})
}

func TestWriteWhoseContextHasEndedStillShows(t *testing.T) {
	withRig(t, query.Options{}, func(t *testing.T, r *rig) {
		r.expect(t.Context(), load, 0, byID, 1)
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		r.write(1)
		r.handle.Wrote(ctx, query.Writes)
		r.expect(t.Context(), load, 1, byID, 1)
	})
}

func TestWaitersFollowTheOutcomeOfTheLoad(t *testing.T) {
	errServer := errors.New("division by zero")
	for name, c := range map[string]struct {
		outcome query.Outcome
		cancel  bool
		queries int // of the ten who wait
		err     error
	}{
		"complete":  {outcome: query.Complete},
		"too large": {outcome: query.TooLarge, queries: 10},
		"private":   {outcome: query.Private, queries: 1},
		"cancelled": {outcome: query.Failed, cancel: true, queries: 1},
		"refused":   {outcome: query.Refused, err: errServer},
		"failed":    {outcome: query.Failed, err: errServer},
	} {
		withRig(t, query.Options{}, func(t *testing.T, r *rig) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			var all sync.WaitGroup
			var ended atomic.Bool
			all.Go(func() {
				_, _ = r.readWith(ctx, func(int) (rows, query.Outcome, error) {
					defer ended.Store(true)
					time.Sleep(time.Millisecond)
					if c.cancel {
						cancel()
						time.Sleep(time.Millisecond)
					}
					return "0", c.outcome, c.err
				}, byID, 1)
				if !ended.Load() {
					t.Errorf("%s: Load returned while its query ran", name)
				}
			})
			synctest.Wait()
			for range 10 {
				all.Go(func() {
					if result, err := r.readWith(t.Context(), r.fetch, byID, 1); !errors.Is(err, c.err) || err == nil && result != "0" {
						t.Errorf("%s: a waiter got %q, %v", name, result, err)
					}
				})
			}
			if all.Wait(); r.queries != c.queries {
				t.Errorf("%s: the waiters made %d queries", name, r.queries)
			}
		})
	}
}

func TestOnlyTheDatabasesFailuresOpenTheBreaker(t *testing.T) {
	for outcome, opens := range map[query.Outcome]bool{query.Refused: false, query.Private: false, query.Failed: true} {
		withRig(t, query.Options{}, func(t *testing.T, r *rig) {
			var err error
			for id := range 50 {
				_, err = r.readWith(t.Context(), func(int) (rows, query.Outcome, error) { return "", outcome, errors.New("no") }, byID, id)
			}
			if errors.Is(err, cache.ErrOverloaded) != opens {
				t.Errorf("outcome %d ended in %v", outcome, err)
			}
		})
	}
}

func TestPanicInAQueryReachesItsOwnCaller(t *testing.T) {
	withRig(t, query.Options{}, func(t *testing.T, r *rig) {
		defer func() {
			if cause := recover(); cause != "on purpose" {
				t.Errorf("recovered %v", cause)
			}
			r.expect(t.Context(), load, 0, byID, 1)
		}()
		_, _ = r.readWith(t.Context(), func(int) (rows, query.Outcome, error) { panic("on purpose") }, byID, 1)
	})
}

func TestNewNamesWhatIsWrong(t *testing.T) {
	withRig(t, query.Options{Name: "taken"}, func(t *testing.T, r *rig) {
		feedless, err := cache.Open(t.Context(), cache.Options{})
		must(t, err)
		defer feedless.Close()
		for phrase, c := range map[string]struct {
			client   *cache.Client
			database string
			opts     query.Options
		}{
			"is nil":         {nil, "shop", query.Options{}},
			"no feed":        {feedless, "shop", query.Options{}},
			"database other": {r.client, "other", query.Options{}},
			"TTL":            {r.client, "shop", query.Options{TTL: -1}},
			"MaxResultBytes": {r.client, "shop", query.Options{MaxResultBytes: -1}},
			"MaxStatements":  {r.client, "shop", query.Options{MaxStatements: -1}},
			"is taken":       {r.client, "shop", query.Options{Name: "taken"}},
		} {
			if _, err := query.New[rows](c.client, r, query.Identity{Database: c.database}, c.opts); err == nil || !strings.Contains(err.Error(), phrase) {
				t.Errorf("for %q New returned %v", phrase, err)
			}
		}
	})
}
