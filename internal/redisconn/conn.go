package redisconn

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/rueidis"

	"github.com/freshet-cache/freshet/internal/backoff"
)

// ErrClosed is returned after [Conn.Close].
var ErrClosed = errors.New("redis: the connection is closed")

// A Conn connects to Redis when it is first needed. It is safe for concurrent use.
type Conn struct {
	config  Config
	client  atomic.Pointer[client] // written under mu
	closed  chan struct{}
	running sync.WaitGroup

	mu      sync.Mutex // guards the fields below, and the closing of closed
	attempt *attempt   // the latest
	pause   backoff.Backoff
}

// An attempt is one try at connecting. Its fields are set before done is closed.
type attempt struct {
	done    chan struct{}
	client  *client
	err     error
	retryAt time.Time
}

// Open returns at once, whether or not Redis is up.
func Open(config Config) *Conn {
	return &Conn{
		config: config,
		closed: make(chan struct{}),
		pause:  backoff.Backoff{Min: 50 * time.Millisecond, Max: 2 * time.Second},
	}
}

// String returns the URL without credentials.
func (c *Conn) String() string { return c.config.String() }

// Client returns the client, and connects if there is none. Callers share one
// attempt, which outlives ctx. For up to two seconds after a failure they get
// its error at once.
//
// The client follows restarts and failovers by itself, but is replaced when a
// single server turns into a replica: ask for it at each use, and never close it.
func (c *Conn) Client(ctx context.Context) (rueidis.Client, error) {
	if client := c.client.Load(); client != nil {
		return client, nil
	}
	a := c.currentAttempt()
	if a == nil {
		return nil, ErrClosed
	}
	select {
	case <-a.done:
		if a.err != nil {
			return nil, a.err
		}
		return a.client, nil
	case <-c.closed:
		return nil, ErrClosed
	case <-ctx.Done():
		return nil, fmt.Errorf("connecting to %s: %w", c, ctx.Err())
	}
}

// currentAttempt returns nil after Close.
func (c *Conn) currentAttempt() *attempt {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.isClosed() {
		return nil
	}
	if a := c.attempt; a == nil || a.err != nil && time.Now().After(a.retryAt) {
		next := &attempt{done: make(chan struct{})}
		c.attempt = next
		c.running.Go(func() { c.try(next) })
	}
	return c.attempt
}

func (c *Conn) try(a *attempt) {
	defer close(a.done)
	client, err := c.connect()
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case err != nil:
		a.err, a.retryAt = fmt.Errorf("connecting to %s: %w", c, explain(err)), time.Now().Add(c.pause.Next())
	case c.isClosed():
		a.err = ErrClosed
		c.running.Go(client.Close)
	default:
		a.client = client
		c.client.Store(client)
		c.pause.Reset()
	}
}

func (c *Conn) connect() (_ *client, err error) {
	cl := &client{conn: c}
	if cl.Client, err = rueidis.NewClient(c.config.option(cl.unsettle)); err != nil {
		return nil, err
	}
	if cl.Mode() == rueidis.ClientModeStandalone {
		ctx, cancel := context.WithTimeout(context.Background(), c.config.dialTimeout)
		defer cancel()
		if err := checkAlone(ctx, cl.Client); err != nil {
			cl.Close()
			return nil, err
		}
	}
	return cl, nil
}

// discard makes the next caller connect anew, unless old has been replaced already.
func (c *Conn) discard(old *client) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.client.CompareAndSwap(old, nil) {
		c.attempt = nil
		c.running.Go(old.Close)
	}
}

// Close closes the client. It waits for an attempt to connect, which the dial
// timeout bounds.
func (c *Conn) Close() {
	c.mu.Lock()
	if !c.isClosed() {
		close(c.closed)
	}
	if client := c.client.Swap(nil); client != nil {
		c.running.Go(client.Close)
	}
	c.mu.Unlock()
	c.running.Wait()
}

func (c *Conn) isClosed() bool {
	select {
	case <-c.closed:
		return true
	default:
		return false
	}
}
