package tier

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/redis/rueidis"
	"github.com/sony/gobreaker/v2"
)

const (
	// A breaker opens after tripAfter failures in a row, and lets one request try after retryAfter.
	tripAfter, retryAfter = 3, time.Second
	// With maxRequests under way, further ones skip Redis.
	maxRequests = 4096
	warnEvery   = time.Minute
)

var errSkipped = errors.New("the request was not sent")

// breakers keep callers from waiting for a Redis that does not answer. One is
// for all of it, and one for each partition, which is on one node of a Cluster.
// An error that Redis itself sends comes quickly, and opens none.
type breakers struct {
	log        *slog.Logger
	whole      *gobreaker.TwoStepCircuitBreaker[struct{}]
	partitions [clusterPartitions]*gobreaker.TwoStepCircuitBreaker[struct{}]
	running    atomic.Int64
	failures   atomic.Uint64
	warned     atomic.Pointer[time.Time]
}

func newBreakers(log *slog.Logger) *breakers {
	b := &breakers{log: log}
	settings := gobreaker.Settings{
		Timeout:     retryAfter,
		ReadyToTrip: func(counts gobreaker.Counts) bool { return counts.ConsecutiveFailures >= tripAfter },
		IsExcluded:  func(err error) bool { return errors.Is(err, errSkipped) },
	}
	b.whole = gobreaker.NewTwoStepCircuitBreaker[struct{}](settings)
	settings.ReadyToTrip = func(gobreaker.Counts) bool { return true }
	for i := range b.partitions {
		b.partitions[i] = gobreaker.NewTwoStepCircuitBreaker[struct{}](settings)
	}
	return b
}

// guard runs request unless Redis is being skipped. Its error is that of the whole.
func (b *breakers) guard(request func() error) {
	defer b.running.Add(-1)
	if b.running.Add(1) > maxRequests {
		return
	}
	if done, err := b.whole.Allow(); err == nil {
		done(request())
	}
}

// send returns a result for each call, and an error if Redis answered none.
func (b *breakers) send(ctx context.Context, client rueidis.Client, l *layout, calls []call) ([]rueidis.RedisResult, error) {
	if len(l.tags) == 1 {
		results := send(ctx, client, calls)
		return results, b.assess(results)
	}
	reports := make(map[uint32]func(error))
	var allowed []call
	for _, c := range calls {
		if _, asked := reports[c.partition]; !asked {
			reports[c.partition], _ = b.partitions[c.partition].Allow() // nil if it is open
		}
		if reports[c.partition] != nil {
			allowed = append(allowed, c)
		}
	}
	var answers []rueidis.RedisResult
	if len(allowed) > 0 {
		answers = send(ctx, client, allowed)
	}
	err := b.assess(answers)
	results := make([]rueidis.RedisResult, len(calls))
	for i, c := range calls {
		if results[i] = rueidis.NewErrorResult(errSkipped); reports[c.partition] != nil {
			results[i], answers = answers[0], answers[1:]
		}
	}
	for i, c := range calls {
		if report := reports[c.partition]; report != nil {
			report(results[i].NonRedisError())
			reports[c.partition] = nil
		}
	}
	return results, err
}

func (b *breakers) assess(results []rueidis.RedisResult) error {
	verdict := errSkipped
	var failure error
	for _, result := range results {
		if verdict != nil {
			verdict = result.NonRedisError()
		}
		if err := result.Error(); err != nil && !rueidis.IsRedisNil(err) {
			failure = err
		}
	}
	if failure != nil {
		b.note(failure)
	}
	return verdict
}

func (b *breakers) note(err error) {
	if errors.Is(err, context.Canceled) || errors.Is(err, rueidis.ErrClosing) {
		return // by the client's Close
	}
	b.failures.Add(1)
	if last := b.warned.Load(); (last == nil || time.Since(*last) > warnEvery) && b.warned.CompareAndSwap(last, new(time.Now())) {
		b.log.Warn("freshet: Redis failed a request; loads go on without it", "error", describe(err))
	}
}
