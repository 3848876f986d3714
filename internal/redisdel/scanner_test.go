package redisdel

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/freshet-cache/freshet/binlog"
)

var anyKey, oneKey = pattern{glob: "k*"}, pattern{glob: "k1*"}

// A slowFamily has passes that take a set time, and records them.
type slowFamily struct {
	family
	passes [][]pattern
	err    error
}

func newSlowFamily(t *testing.T, took time.Duration) *slowFamily {
	f := &slowFamily{}
	f.scanner.sweep = func(patterns []pattern, _ pattern) error {
		time.Sleep(took)
		f.passes = append(f.passes, patterns)
		return f.err
	}
	t.Cleanup(f.scanner.close)
	return f
}

// call is one Delete with a deadline of ten seconds.
func call(t *testing.T, p pattern, families ...*slowFamily) error {
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
	defer cancel()
	var j job
	for _, f := range families {
		j.scans = append(j.scans, scan{&f.family, f.scanner.ask(p, anyKey)})
	}
	return j.run(ctx, nil)
}

func TestCallsDuringAPassShareTheNextOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f, began := newSlowFamily(t, time.Second), time.Now()
		f.scanner.ask(oneKey, anyKey)
		synctest.Wait()
		var calls sync.WaitGroup
		for range 100 {
			calls.Go(func() {
				if err := call(t, oneKey, f); err != nil || time.Since(began) != 2*time.Second {
					t.Errorf("got %v after %v", err, time.Since(began))
				}
			})
		}
		calls.Wait()
		f.scanner.close()
		if len(f.passes) != 2 {
			t.Fatalf("%d passes", len(f.passes))
		}
	})
}

func TestLongScansFinishOverTheRetries(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		short, long := newSlowFamily(t, 15*time.Second), newSlowFamily(t, 45*time.Second)
		for tries := 1; call(t, anyKey, short, long) != nil; tries++ {
			if tries == 4 {
				t.Fatal("both passes have ended, and the call still fails")
			}
			time.Sleep(2 * time.Second)
		}
	})
}

func TestChangeThatTakesAnothersTicketGetsALaterPass(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newSlowFamily(t, 15*time.Second)
		if call(t, anyKey, f) == nil || call(t, anyKey, f) != nil {
			t.Fatal("want a timeout, then success")
		}
		f.scanner.running.Wait()
		if len(f.passes) != 2 {
			t.Fatalf("%d passes", len(f.passes))
		}
		if call(t, anyKey, f) == nil {
			t.Fatal("one ticket served two calls")
		}
	})
}

func TestFailedPassIsRepeated(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newSlowFamily(t, time.Second)
		f.err = errMoved
		if err := call(t, anyKey, f); !errors.Is(err, errMoved) {
			t.Fatal(err)
		}
		f.err = nil
		if err := call(t, anyKey, f); err != nil || len(f.passes) != 2 {
			t.Fatalf("%v after %d passes", err, len(f.passes))
		}
	})
}

func TestTooManyPatternsWidenToTheTemplate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newSlowFamily(t, time.Second)
		for i := range 3 * maxPatterns {
			f.scanner.ask(pattern{glob: strconv.Itoa(i)}, anyKey)
			synctest.Wait()
		}
		f.scanner.close()
		if last := f.passes[1]; len(last) != maxPatterns+1 || !slices.Contains(last, anyKey) {
			t.Fatalf("%d patterns", len(last))
		}
	})
}

func TestTicketOfAnEarlierSpellServesNoChange(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newSlowFamily(t, 15*time.Second)
		_ = call(t, anyKey, f) // it times out, and another process does the retry
		f.scanner.running.Wait()
		_ = (&Target{families: []*family{&f.family}}).SetCatalog(new(binlog.Catalog)) // which lacks the table
		if call(t, anyKey, f) == nil {
			t.Fatal("a pass that ended before the change has served it")
		}
	})
}
