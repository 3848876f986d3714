package policy

import (
	"cmp"
	"container/list"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// ErrOverloaded is matched by every refusal of a [Limiter] or [Breaker].
var ErrOverloaded = errors.New("overloaded")

// LimiterOptions configure a [Limiter].
type LimiterOptions struct {
	// MaxConcurrent is the number of calls that may run at once. The default is 64.
	MaxConcurrent int
	// MaxQueued is the number of calls that may wait. The default is 4,096; a
	// negative number lets none wait.
	MaxQueued int
	// MaxWait is how long a call may wait. The default is 5 seconds.
	MaxWait time.Duration
	// Rate is the number of calls that may start in a second. The default is no limit.
	Rate float64
	// Burst is the number of calls that may start at once under Rate. The
	// default is a tenth of a second's worth.
	Burst int
}

func (o LimiterOptions) validate() error {
	switch {
	case o.MaxConcurrent < 0:
		return fmt.Errorf("policy: MaxConcurrent is %d; it cannot be negative", o.MaxConcurrent)
	case o.MaxWait < 0:
		return fmt.Errorf("policy: MaxWait is %v; it cannot be negative", o.MaxWait)
	case o.Rate != 0 && !(o.Rate >= 1e-6 && o.Rate <= 1e9):
		return fmt.Errorf("policy: Rate is %v; use a number from 1e-6 to 1e9, or 0 for no limit", o.Rate)
	case o.Burst < 0:
		return fmt.Errorf("policy: Burst is %d; it cannot be negative", o.Burst)
	case o.Burst > 0 && o.Rate == 0:
		return errors.New("policy: Burst is set, but means nothing without Rate")
	}
	return nil
}

// A Priority says how a call queues.
type Priority uint8

// The priorities.
const (
	// Foreground is for a call that somebody waits for.
	Foreground Priority = iota
	// Background starts only while nothing else waits, and takes at most a
	// quarter of MaxConcurrent, or one place. MaxWait does not apply to it.
	Background
	// Nested is for a call that a running call waits for. It queues like
	// Foreground, but also when the queue is full; see [Permit.Lend].
	Nested
)

// A Limiter bounds how many calls run at once and how many start in a second.
// It is safe for concurrent use.
type Limiter struct {
	maxRunning, maxBackground, maxQueued int
	maxWait                              time.Duration
	rate                                 *rate.Limiter // nil without a limit

	mu         sync.Mutex // guards the rest, and every Permit
	running    int        // places taken; a place that is lent counts once
	background int
	// Waiting permits, in the order in which the queues are served. Those that
	// have borrowed a place wait only for the rate.
	borrowed, foreground, behind list.List
	timer                        *time.Timer // set while waiting for the rate
}

// NewLimiter returns a Limiter.
func NewLimiter(opts LimiterOptions) (*Limiter, error) {
	if err := opts.validate(); err != nil {
		return nil, err
	}
	l := &Limiter{
		maxRunning: cmp.Or(opts.MaxConcurrent, 64),
		maxQueued:  max(cmp.Or(opts.MaxQueued, 4096), 0),
		maxWait:    cmp.Or(opts.MaxWait, 5*time.Second),
	}
	l.maxBackground = max(l.maxRunning/4, 1)
	if opts.Rate > 0 {
		l.rate = rate.NewLimiter(rate.Limit(opts.Rate), cmp.Or(opts.Burst, int(math.Ceil(opts.Rate/10))))
	}
	return l, nil
}

// Reserve takes a place in the queue without blocking, or refuses with
// [ErrOverloaded]. The caller goes on with [Permit.Wait].
func (l *Limiter) Reserve(priority Priority) (*Permit, error) {
	p := &Permit{limiter: l, priority: priority}
	queue := &l.foreground
	if priority == Background {
		queue = &l.behind
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	p.enqueueLocked(queue)
	l.dispatchLocked()
	if p.state == running {
		return p, nil
	}
	if err := l.refusalLocked(priority, queue.Len()); err != nil {
		p.dequeueLocked()
		return nil, err
	}
	p.ready = make(chan struct{})
	return p, nil
}

func (l *Limiter) refusalLocked(priority Priority, queued int) error {
	switch {
	case priority == Background && queued > max(l.maxQueued, maxBackgroundQueued):
		return fmt.Errorf("%w: %d background calls are waiting", ErrOverloaded, queued-1)
	case priority != Foreground:
		return nil
	case queued > l.maxQueued:
		return fmt.Errorf("%w: %d calls are running and %d waiting (MaxConcurrent, MaxQueued)", ErrOverloaded, l.running, queued-1)
	case l.rate != nil && l.untilTokens(queued) > l.maxWait:
		return fmt.Errorf("%w: at %v calls a second this one could not start within %v (Rate, MaxWait)", ErrOverloaded, l.rate.Limit(), l.maxWait)
	}
	return nil
}

// Background calls may queue even where callers may not.
const maxBackgroundQueued = 4096

func (l *Limiter) untilTokens(n int) time.Duration {
	seconds := (float64(n) - l.rate.Tokens()) / float64(l.rate.Limit())
	return time.Duration(min(seconds, math.MaxInt32) * float64(time.Second))
}

// dispatchLocked starts every waiting call that the limits allow.
func (l *Limiter) dispatchLocked() {
	for p := l.nextLocked(); p != nil; p = l.nextLocked() {
		if l.rate != nil && !l.rate.Allow() {
			l.awaitTokenLocked()
			return
		}
		p.startLocked()
	}
}

func (l *Limiter) nextLocked() *Permit {
	next := l.borrowed.Front()
	if next == nil && l.running < l.maxRunning {
		next = l.foreground.Front()
		if next == nil && l.background < l.maxBackground {
			next = l.behind.Front()
		}
	}
	if next == nil {
		return nil
	}
	return next.Value.(*Permit)
}

func (l *Limiter) awaitTokenLocked() {
	if l.timer != nil {
		return
	}
	l.timer = time.AfterFunc(max(l.untilTokens(1), time.Microsecond), func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.timer = nil
		l.dispatchLocked()
	})
}

// Calls returns the number of places taken and of calls waiting.
func (l *Limiter) Calls() (running, queued int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.running, l.borrowed.Len() + l.foreground.Len() + l.behind.Len()
}
