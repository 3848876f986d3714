package retry

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/freshet-cache/freshet/binlog"
)

const (
	// wideFactor lengthens the timeout for a table or more, which a target may have to search for.
	wideFactor = 30
	// maxAbandoned bounds the goroutines that are lost to a target that ignores its context.
	maxAbandoned = 1024
	grace        = 100 * time.Millisecond
)

var (
	errTimeout = errors.New("the target did not answer in time")
	errPanic   = errors.New("the target panicked")
	errStuck   = errors.New("too many calls of the target have not returned; make Delete honour its context")
)

// try calls the target once. Its error may hold row data.
func (q *Queue) try(ctx context.Context, change binlog.Change) error {
	err := q.call(ctx, change)
	if err == nil {
		q.delivered.Add(1)
	} else if ctx.Err() == nil {
		failed := q.failed.Add(1)
		q.warnFailed.Do(func() {
			q.bus.Log.WarnContext(ctx, "freshet: a delete has failed",
				"target", q.options.Name, "table", change.Table.String(), "reason", reason(err), "failed_tries", failed)
		})
	}
	return err
}

// reason says as much of err as may be logged.
func reason(err error) string {
	for _, own := range []error{errTimeout, errPanic, errStuck} {
		if errors.Is(err, own) {
			return own.Error()
		}
	}
	return "the target returned an error"
}

// call returns soon after the timeout, whatever the target does.
func (q *Queue) call(ctx context.Context, change binlog.Change) error {
	if q.abandoned.Load() >= maxAbandoned {
		return errStuck
	}
	timeout := q.options.Timeout
	if change.Op == binlog.OpAll || change.Op == binlog.OpTable {
		timeout *= wideFactor
	}
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, errTimeout)
	defer cancel()
	err, ended := errPanic, make(chan struct{}) // err stays so unless Delete returns
	go func() {
		defer close(ended)
		defer func() {
			if value := recover(); value != nil {
				err = fmt.Errorf("%w: %v", errPanic, value)
			}
		}()
		if err = q.options.Target.Delete(ctx, change); err != nil {
			err = errors.New(err.Error()) // its methods are the target's code too, and may panic
		}
	}()
	select {
	case <-ended:
		return err
	case <-ctx.Done():
		q.abandon(ended)
		return context.Cause(ctx)
	}
}

// abandon gives a call a moment to notice that its context has ended, so that
// only those of a target that ignores it outlive Run.
func (q *Queue) abandon(ended <-chan struct{}) {
	select {
	case <-ended:
	case <-time.After(grace):
		q.abandoned.Add(1)
		go func() {
			<-ended
			q.abandoned.Add(-1)
		}()
	}
}
