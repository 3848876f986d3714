package retry

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/freshet-cache/freshet/binlog"
)

// A deaf target ignores its context, and returns once it is closed.
type deaf chan struct{}

func (d deaf) Delete(context.Context, binlog.Change) error {
	<-d
	return nil
}

func newQueue(t *testing.T, target Target) *Queue {
	t.Helper()
	q, err := New(nil, Options{Name: "a", Target: target})
	if err != nil {
		t.Fatal(err)
	}
	return q
}

func TestCallsThatNeverReturnAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		target := make(deaf)
		q := newQueue(t, target)
		expect := func(change binlog.Change, want error, after time.Duration) {
			t.Helper()
			began := time.Now()
			if err := q.call(t.Context(), change); !errors.Is(err, want) || time.Since(began) != after {
				t.Errorf("got %v after %v, want %v after %v", err, time.Since(began), want, after)
			}
		}
		expect(binlog.Change{Op: binlog.OpTable}, errTimeout, 5*time.Minute+grace)
		for range maxAbandoned - 1 {
			expect(update, errTimeout, 10*time.Second+grace)
		}
		expect(update, errStuck, 0)
		close(target)
		synctest.Wait()
		expect(update, nil, 0)
	})
}

func TestDefaultTriesSpanAQuarterOfAnHour(t *testing.T) {
	const samples = 100
	options := newQueue(t, make(deaf)).options
	var sum time.Duration
	for range samples {
		for try := 1; try < options.Tries; try++ {
			sum += options.delay(try)
		}
	}
	if mean := sum / samples; mean < 14*time.Minute || mean > 16*time.Minute {
		t.Errorf("the tries span %v", mean)
	}
}
