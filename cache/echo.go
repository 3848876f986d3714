package cache

import (
	"context"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/wake"
)

// maxEchoRows bounds the rows that wait for their second delete. Past it,
// everything is dropped in their place.
const maxEchoRows = 1 << 16

const causeTooManyEchoes binlog.Cause = "too-many-second-deletes"

// echoes repeats invalidations after Options.SecondDelete. All have the same
// delay, so one queue and one goroutine serve them.
type echoes struct {
	delay time.Duration
	wake  wake.Signal
	queue []echo
	rows  int
	first chan struct{} // closed once the feed's start has been repeated; nil if it will not be
}

type echo struct {
	due    time.Time
	rows   int
	repeat func() // called under the client's lock
}

func (c *Client) startEchoes(delay time.Duration) {
	if delay > 0 {
		c.echoes = echoes{delay: delay, wake: wake.New()}
		if c.feed != nil {
			c.echoes.first = make(chan struct{})
		}
		c.workers.Go(c.runEchoes)
	}
}

func (c *Client) echoLocked(rows int, repeat func()) {
	e := &c.echoes
	if e.delay == 0 {
		return
	}
	due := time.Now().Add(e.delay)
	e.queue = append(e.queue, echo{due: due, rows: rows, repeat: repeat})
	if e.rows += rows; e.rows > maxEchoRows {
		// At both ends of the queue, so that a lasting flood cannot put it off for ever.
		dropAll := func() { c.tracker.Apply(binlog.Change{Op: binlog.OpAll}) }
		e.queue, e.rows = []echo{{due: e.queue[0].due, repeat: dropAll}, {due: due, repeat: dropAll}}, 0
		c.widenedLocked(causeTooManyEchoes, "")
	}
	e.wake.Send()
}

func (c *Client) runEchoes() {
	for {
		if wait, ok := c.repeatDueEcho(); ok {
			if wait > 0 && !c.sleep(wait) {
				return
			}
			continue
		}
		select {
		case <-c.echoes.wake:
		case <-c.lifetime.Done():
			return
		}
	}
}

// repeatDueEcho repeats the first echo or says how long it has to wait. It
// reports false if there is none.
func (c *Client) repeatDueEcho() (wait time.Duration, ok bool) {
	c.mu.Lock()
	defer c.unlock()
	e := &c.echoes
	if len(e.queue) == 0 {
		return 0, false
	}
	first := e.queue[0]
	if wait = time.Until(first.due); wait <= 0 {
		e.queue[0] = echo{}
		e.queue, e.rows = e.queue[1:], e.rows-first.rows
		if first.repeat(); e.first != nil {
			close(e.first)
			e.first = nil
		}
	}
	return wait, true
}

// awaitFirstEcho waits until the feed's start, which drops everything, has been repeated.
func (c *Client) awaitFirstEcho(ctx context.Context) error {
	c.mu.Lock()
	first, idle := c.echoes.first, len(c.echoes.queue) == 0
	c.unlock()
	if first == nil || idle { // a feed that resumes need not drop anything
		return nil
	}
	select {
	case <-first:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
