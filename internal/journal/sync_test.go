package journal

import (
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// gate holds each operation that starts with prefix until it is sent a result.
func gate(d *memDisk, prefix string) chan<- error {
	results := make(chan error)
	d.before = func(op string) error {
		if strings.HasPrefix(op, prefix) {
			return <-results
		}
		return nil
	}
	return results
}

// awaiting appends n records, and leaves a caller of Await blocked on each.
func awaiting(t *testing.T, j *Journal, n int) <-chan error {
	done := make(chan error, n)
	for range n {
		mark := add(t, j, "record")
		go func() { done <- j.Await(mark) }()
		synctest.Wait()
	}
	return done
}

func withPolicy(policy Policy) Options {
	opts := options
	opts.Policy = policy
	return opts
}

func TestWaitersShareTheNextSyncAndItsResult(t *testing.T) {
	for _, result := range []error{nil, errDisk} {
		synctest.Test(t, func(t *testing.T) {
			d := newDisk(nil)
			j := start(t, d, options)
			syncs := gate(d, "sync")
			first, others := awaiting(t, j, 1), awaiting(t, j, 20)
			syncs <- nil
			must(t, <-first)
			synctest.Wait()
			if len(others) != 0 {
				t.Fatal("a sync was taken to cover a record appended after it began")
			}
			syncs <- result
			for range 20 {
				wantError(t, <-others, result)
			}
		})
	}
}

func TestEverySecondSyncsOnlyWhileDirtyAndBlocksNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDisk(nil)
		j := start(t, d, withPolicy(EverySecond))
		syncs, began := gate(d, "sync"), time.Now()
		must(t, j.Await(add(t, j, "a", "b")))
		time.Sleep(time.Second + time.Millisecond)
		add(t, j, "during the sync")
		syncs <- nil
		syncs <- nil
		synctest.Wait()
		if took := time.Since(began); took != 2*time.Second+time.Millisecond {
			t.Fatalf("two syncs took %v", took)
		}
		if j.timer.Stop() {
			t.Fatal("the timer runs with nothing to sync")
		}
		add(t, j, "c")
		syncs <- errDisk
		synctest.Wait()
		wantError(t, j.Stats().Err, errDisk)
	})
}

func TestNeverSyncsOnlyInSyncAndClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDisk(nil)
		j := start(t, d, withPolicy(Never))
		durable := func() []string { return mustRead(t, files{log1: d.names[log1].durable}) }
		must(t, j.Await(add(t, j, "a")))
		time.Sleep(time.Hour)
		wantStrings(t, durable())
		must(t, j.Sync())
		add(t, j, "b")
		wantStrings(t, durable(), "a")
		must(t, j.Close())
		wantStrings(t, durable(), "a", "b")
	})
}

func TestCloseAbortsASnapshotAndSatisfiesWaiters(t *testing.T) {
	l, s := newLedger(t)
	j := l.journal
	must(t, j.Close())
	l.disk.before = failing("")
	must(t, j.Await(j.End()))
	must(t, j.Close())
	_, appendErr := j.Append(nil)
	_, beginErr := j.BeginSnapshot()
	for _, err := range []error{appendErr, beginErr, j.Sync(), s.Write(nil), s.Commit()} {
		wantError(t, err, ErrClosed)
	}
	wantStrings(t, l.disk.files().names(), log2, snapshot2)
}

func TestFailedSyncInCloseReachesWaiters(t *testing.T) {
	l, _ := newLedger(t)
	l.disk.before = failing("sync")
	wantError(t, l.journal.Close(), errDisk)
	wantError(t, l.journal.Await(l.journal.End()), errDisk)
}

func TestSyncAfterAFailedOneIsNotTrusted(t *testing.T) {
	l, _ := newLedger(t)
	l.disk.before = failing("sync")
	wantError(t, l.journal.Sync(), errDisk)
	l.disk.before = nil
	wantError(t, l.journal.Close(), errDisk)
	wantError(t, l.journal.Await(l.journal.End()), errDisk)
}

func TestCloseRacingWritersAndSnapshotsKeepsAllThatWasAppended(t *testing.T) {
	for round := range int64(30) {
		d := newDisk(nil)
		j := start(t, d, options)
		var (
			mu      sync.Mutex // the writers' lock
			records []string
			closed  atomic.Bool
			ops     atomic.Int64
			workers sync.WaitGroup
		)
		due := make(chan struct{})
		d.before = func(op string) error {
			if ops.Add(1) == 1+7*round {
				close(due)
			}
			if closed.Load() {
				t.Errorf("after Close: %s", op)
			}
			return nil
		}
		write := func() error {
			mu.Lock()
			record := strconv.Itoa(len(records))
			mark, err := j.Append([]byte(record))
			if err == nil {
				records = append(records, record)
			}
			mu.Unlock()
			if err != nil {
				return err
			}
			return j.Await(mark)
		}
		save := func() error {
			mu.Lock()
			s, err := j.BeginSnapshot()
			state := records
			mu.Unlock()
			if err != nil {
				return err
			}
			for _, record := range state {
				_ = s.Write([]byte(record)) // Commit repeats the error.
			}
			return s.Commit()
		}
		errs := make([]error, 4)
		for i, work := range []func() error{write, write, write, save} {
			workers.Go(func() {
				for errs[i] == nil {
					errs[i] = work()
				}
			})
		}
		<-due
		must(t, j.Close())
		closed.Store(true)
		workers.Wait()
		for _, err := range errs {
			wantError(t, err, ErrClosed)
		}
		for _, crash := range d.crashes() {
			wantStrings(t, mustRead(t, crash), records...)
		}
	}
}
