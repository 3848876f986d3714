package cache

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/internal/annex"
)

// lingering answers from an entry that is due for a refresh.
// A loader gets no expired value, because its own entry would pass it off as fresh.
func (c *Cache[K, V]) lingering(ctx context.Context, key K, mayBeStale bool) (hit[V], bool) {
	if c.config.RefreshAhead == 0 && c.config.StaleWhileReload == 0 || !c.client.isLive() {
		return hit[V]{}, false
	}
	entry, ok := c.values.Peek(key)
	if !ok || entry.TTL >= 0 {
		return hit[V]{}, false
	}
	switch expired := c.sinceExpiry(entry); {
	case expired < 0:
	case mayBeStale && expired < c.config.StaleWhileReload:
		c.noteStale(ctx, expired)
	default:
		return hit[V]{}, false
	}
	c.counts.lateHits.Add(1)
	return hit[V]{answer: answer[V]{value: entry.Value}, guard: entry.Guard, due: true}, true
}

// sinceExpiry is negative for an entry that has not expired.
func (c *Cache[K, V]) sinceExpiry(entry annex.Entry[V]) time.Duration {
	if entry.TTL >= 0 {
		return -1
	}
	return -entry.TTL - c.config.RefreshAhead
}

// fallBack answers a failed request with an old value, if the cache allows that.
func (c *Cache[K, V]) fallBack(ctx context.Context, key K, err error) answer[V] {
	if c.config.StaleOnError == 0 || errors.Is(err, ErrClosed) || errors.Is(ctx.Err(), context.Canceled) {
		return answer[V]{err: err}
	}
	if c.client.isReplaying() {
		return answer[V]{err: err} // nothing says how old a saved value is
	}
	overdue := c.client.overdue()
	entry, ok := c.values.Peek(key)
	age := max(overdue, c.sinceExpiry(entry))
	if !ok || age >= c.config.StaleOnError {
		return answer[V]{err: err}
	}
	if age >= 0 {
		c.noteStale(ctx, age)
	}
	return answer[V]{value: entry.Value}
}

func (c *Cache[K, V]) noteStale(ctx context.Context, age time.Duration) {
	c.counts.stale.Add(1)
	for report := reportIn(ctx); report != nil; report = report.parent {
		report.note(max(age, 1))
	}
}

// A StaleReport tells whether old values were returned. It is safe for concurrent use.
type StaleReport struct {
	parent *StaleReport
	oldest atomic.Int64
}

type reportKey struct{}

// WithStaleReport returns a context, and the report on every Get and GetMany
// that is made with it.
func WithStaleReport(ctx context.Context) (context.Context, *StaleReport) {
	report := &StaleReport{parent: reportIn(ctx)}
	return context.WithValue(ctx, reportKey{}, report), report
}

func reportIn(ctx context.Context) *StaleReport {
	report, _ := ctx.Value(reportKey{}).(*StaleReport)
	return report
}

// Stale reports whether a value was returned under Config.StaleWhileReload or
// Config.StaleOnError, and for how long the oldest had been unfit for a hit.
func (r *StaleReport) Stale() (age time.Duration, stale bool) {
	age = time.Duration(r.oldest.Load())
	return age, age > 0
}

func (r *StaleReport) note(age time.Duration) {
	for held := r.oldest.Load(); int64(age) > held && !r.oldest.CompareAndSwap(held, int64(age)); {
		held = r.oldest.Load()
	}
}
