package query_test

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// stall makes the next analysis or check that borrows a connection hang until resume is called.
func (r *rig) stall() (resume func()) {
	resumed := make(chan struct{})
	r.locked(func() { r.afterAnalysis, r.afterMarks = func() { <-resumed }, func() { <-resumed } })
	var stalled sync.WaitGroup
	stalled.Go(func() { _, _ = r.readWith(r.t.Context(), r.fetch, byID, 2) })
	synctest.Wait()
	r.locked(func() { r.afterAnalysis, r.afterMarks = nil, nil })
	return func() {
		close(resumed)
		stalled.Wait()
	}
}

func TestOneSilentConnectionDoesNotHoldUpOtherReads(t *testing.T) {
	for _, isAnalysed := range []bool{false, true} {
		withRig(t, query.Options{}, func(t *testing.T, r *rig) {
			if isAnalysed {
				r.expect(t.Context(), load, 0, byID, 3)
				r.sync()
			}
			defer r.stall()()
			ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
			defer cancel()
			r.expect(ctx, load, 0, byID, 1)
			r.expect(ctx, hit, 0, byID, 1)
		})
	}
}

func TestWaitersShareASlowFailureOfTheAnalysis(t *testing.T) {
	withRig(t, query.Options{}, func(t *testing.T, r *rig) {
		r.analysisErr = errors.New("timed out")
		resume := r.stall()
		time.Sleep(3 * time.Second)
		resume()
		if r.expect(t.Context(), load, 0, byID, 1); r.analyses != 1 {
			t.Errorf("there were %d analyses", r.analyses)
		}
	})
}
