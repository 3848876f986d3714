package query

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/internal/host"
)

const (
	// loadTimeout ends the sharing of a query, not the query.
	loadTimeout = time.Minute
	// maxAttempts bounds how often a read follows a load that has no answer for it.
	maxAttempts = 3
	// briefTTL is for results under an epoch, which is soon over.
	briefTTL = time.Second
)

// An Outcome says what became of a query that was run for the cache.
type Outcome int

// The outcomes.
const (
	// Complete comes with the whole result.
	Complete Outcome = iota
	// TooLarge means that the result passed the limit. The caller reads on by itself.
	TooLarge
	// Private means that what happened is no answer for other callers, who try
	// again: the connection was bad or in another session, or the rows cannot be kept.
	Private
	// Refused comes with the server's objection to this statement or its arguments.
	Refused
	// Failed comes with an error that tells against the database, and counts for the breaker.
	Failed
)

// A Fetch runs the query, with its caller's own context, and reads up to limit bytes
// of the result. It runs on another goroutine while its caller waits in Load.
type Fetch[R Rows] func(limit int) (R, Outcome, error)

// An Answer says what the caller of Load has to do.
type Answer int

// The answers.
const (
	// Shared comes with rows or an error, which are the reply.
	Shared Answer = iota
	// Own means that the caller's Fetch has run, and comes with what that returned.
	Own
	// PassThrough means that the caller must run the query itself.
	PassThrough
)

// Hit returns the rows under key, which it does not keep. Without any it also
// reports whether the result is known to be too large, and so needs no Load.
func (h *Handle[R]) Hit(ctx context.Context, key []byte) (rows R, found, tooLarge bool) {
	result, ok := h.results.Hit(ctx, unsafe.String(unsafe.SliceData(key), len(key)))
	rows, found = result.Rows.(R)
	return rows, found, ok && !found
}

// Load gets the rows under key from a load of fetch, or from another caller's.
// The args are those of the parameters, in order. When it returns, fetch is not running.
func (h *Handle[R]) Load(ctx context.Context, read *Read, key []byte, args []any, fetch Fetch[R]) (rows R, _ Answer, _ error) {
	if read.analysis.plan.readsTheClock(args) {
		return rows, PassThrough, nil
	}
	for attempts := 0; attempts <= maxAttempts; attempts++ {
		t := &task[R]{ctx: ctx, read: *read, args: args, fetch: fetch, limit: h.options.MaxResultBytes, done: make(chan struct{})}
		if attempts == maxAttempts {
			// A load of its own, which keeps the limits. No plan's number is zero.
			key, t.read.unverified = binary.AppendUvarint([]byte{0}, h.writes.lastEpoch.Add(1)), true
		}
		result, err := h.results.Get(context.WithValue(ctx, taskKey{}, runner(t)), string(key))
		if t.taken.Swap(true) {
			if <-t.done; t.panicked != nil {
				panic(t.panicked)
			}
			return t.rows, Own, t.err
		}
		var shared *sharedError
		switch found, ok := result.Rows.(R); {
		case err == nil && ok:
			return found, Shared, nil
		case ctx.Err() != nil:
			return rows, Shared, ctx.Err()
		case errors.As(err, &shared):
			return rows, Shared, shared.err
		case errors.Is(err, cache.ErrOverloaded):
			return rows, Shared, err
		case errors.Is(err, context.DeadlineExceeded): // loadTimeout, which the next shared load would meet too
			attempts = max(attempts, maxAttempts-1)
		case !errors.Is(err, errTryAgain):
			return rows, PassThrough, nil
		}
	}
	return rows, PassThrough, nil
}

// BorrowPlace is for when reads that wait in Load keep the pool's connections from loaders.
func (h *Handle[R]) BorrowPlace() { h.results.BorrowPlace() }

// A task is a caller's offer to run the query. The query thus keeps its caller's
// context and connection, and ends with them, as it would without the cache.
type task[R Rows] struct {
	ctx   context.Context
	read  Read
	args  []any
	fetch Fetch[R]
	limit int

	taken atomic.Bool // by the load, or back by the caller
	done  chan struct{}
	// These are set before done is closed.
	rows     R
	err      error
	panicked any
}

type taskKey struct{}

type runner interface {
	run(loadCtx context.Context) (host.Result, error)
}

func runLoad(ctx context.Context) (host.Result, error) { return ctx.Value(taskKey{}).(runner).run(ctx) }

var errTryAgain = fmt.Errorf("query: the load has no answer for others: %w", host.ErrInnocent)

// A sharedError carries a query's error to those who waited for it.
type sharedError struct {
	err      error
	innocent bool
}

// Error leaves out the server's words, which may quote a row.
func (*sharedError) Error() string { return "query: the query failed" }

func (e *sharedError) Is(target error) bool {
	if target == host.ErrInnocent {
		return e.innocent
	}
	return !e.innocent && errors.Is(e.err, target)
}

func (t *task[R]) run(loadCtx context.Context) (result host.Result, err error) {
	if t.taken.Swap(true) {
		return result, errTryAgain
	}
	defer close(t.done)
	defer func() {
		if t.panicked = recover(); t.panicked != nil {
			result, err = host.Result{}, errTryAgain
		}
	}()
	t.read.analysis.dependOn(loadCtx, t.args)
	if result.TTL = t.read.ttl; t.read.unverified {
		result.TTL = 0
	} else if t.read.epoch != 0 {
		result.TTL = min(result.TTL, briefTTL)
	}

	var outcome Outcome
	switch t.rows, outcome, t.err = t.fetch(t.limit); {
	case outcome == Complete:
		result.Rows, result.Bytes = t.rows, t.rows.Bytes()
		return result, nil
	case outcome == TooLarge:
		return result, nil
	case outcome == Private || t.ctx.Err() != nil:
		return host.Result{}, errTryAgain
	default:
		return host.Result{}, &sharedError{err: t.err, innocent: outcome == Refused}
	}
}
