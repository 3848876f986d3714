package redisconn

import (
	"context"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/redis/rueidis"
)

// started is the origin of times that are kept as numbers.
var started = time.Now()

// A client keeps the deadlines of Do and DoMulti. rueidis ignores a context
// while it waits for a connection that another goroutine is making, and for room
// in a full queue. When either may happen a command gets its own goroutine, which
// the caller can leave behind; at other times it is spared that cost.
type client struct {
	rueidis.Client
	conn      *Conn
	underWay  atomic.Int64
	settledAt atomic.Int64 // as a time.Duration since started
}

// Do sends one command.
func (c *client) Do(ctx context.Context, cmd rueidis.Completed) (result rueidis.RedisResult) {
	defer c.underWay.Add(-1)
	if c.enter(ctx) {
		result = c.Client.Do(ctx, cmd)
	} else if !detach(ctx, &result, func() rueidis.RedisResult { return c.Client.Do(ctx, cmd) }) {
		result = rueidis.NewErrorResult(ctx.Err())
	}
	c.observe(result)
	return result
}

// DoMulti sends commands in one round trip to each node.
func (c *client) DoMulti(ctx context.Context, cmds ...rueidis.Completed) (results []rueidis.RedisResult) {
	defer c.underWay.Add(-1)
	if c.enter(ctx) {
		results = c.Client.DoMulti(ctx, cmds...)
	} else {
		own := slices.Clone(cmds) // the caller may reuse its slice once it has left
		if !detach(ctx, &results, func() []rueidis.RedisResult { return c.Client.DoMulti(ctx, own...) }) {
			results = slices.Repeat([]rueidis.RedisResult{rueidis.NewErrorResult(ctx.Err())}, len(cmds))
		}
	}
	for _, result := range results {
		c.observe(result)
	}
	return results
}

// enter counts a call, and reports whether it can run in the caller's goroutine.
func (c *client) enter(ctx context.Context) bool {
	roomy := c.underWay.Add(1) < queueLength/2
	return ctx.Done() == nil || roomy && time.Since(started) > time.Duration(c.settledAt.Load()) && ctx.Value(interruptibleKey{}) == nil
}

type interruptibleKey struct{}

// Interruptible returns a context whose commands return when it is cancelled.
// Otherwise one that has the connection to itself heeds only a deadline.
func Interruptible(ctx context.Context) context.Context {
	return context.WithValue(ctx, interruptibleKey{}, true)
}

// unsettle covers the time that a connection and its handshake may take.
func (c *client) unsettle() {
	c.settledAt.Store(int64(time.Since(started) + 2*c.conn.config.dialTimeout))
}

func (c *client) observe(result rueidis.RedisResult) {
	if result.NonRedisError() != nil {
		// A command that was given up keeps its place in the queue.
		c.unsettle()
	} else if reply, ok := rueidis.IsRedisErr(result.Error()); ok &&
		strings.HasPrefix(reply.Error(), "READONLY") && c.Mode() == rueidis.ClientModeStandalone {
		// Hosted Redis fails over by pointing its name at another server.
		c.conn.discard(c)
	}
}

// detach runs call in a goroutine, and reports whether it ended before ctx did.
func detach[Result any](ctx context.Context, result *Result, call func() Result) bool {
	done := make(chan Result, 1)
	go func() { done <- call() }()
	select {
	case *result = <-done:
		return true
	case <-ctx.Done():
		return false
	}
}
