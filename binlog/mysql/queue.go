package mysql

import (
	"context"
	"slices"
	"sync"

	"github.com/freshet-cache/freshet/internal/follow"
	"github.com/freshet-cache/freshet/internal/wake"
)

// fullBatchBytes is where the reader waits for the deliverer. It is far below
// the buffer's own limit, so that a backlog of small commits never widens.
const fullBatchBytes = follow.MaxBufferBytes / 8

// A batch is a run of commits on its way to the sink.
type batch struct {
	changes follow.Buffer
	end     position
	schema  *schema // in force at end
	proof   proof
	// prepared lists the xids that its commits prepared.
	prepared []string
}

// A queue passes commits from the reader to the deliverer. Those that arrive
// while the deliverer is busy join one batch, and share its visibility query.
type queue struct {
	filled, emptied wake.Signal // each holds at most one wake-up

	mu    sync.Mutex // guards the rest
	next  *batch
	held  bool          // next has rows that were decoded on trial
	spare follow.Buffer // empty, with the room of an earlier batch
}

func newQueue() *queue {
	return &queue{filled: wake.New(), emptied: wake.New()}
}

// put adds a commit. With hold set, the batch stays until a commit without it.
func (q *queue) put(ctx context.Context, c commit, end position, sc *schema, hold bool) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.mustWaitLocked(c) {
		q.mu.Unlock()
		select {
		case <-q.emptied:
		case <-ctx.Done():
		}
		q.mu.Lock()
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
	}
	if q.next == nil {
		q.next, q.spare = &batch{changes: q.spare}, follow.Buffer{}
	}
	b := q.next
	for _, change := range c.changes {
		b.changes.Add(change)
	}
	b.proof.add(c, end.point)
	if c.xa.phase == xaPrepared && len(b.prepared) < maxPrepared {
		b.prepared = append(b.prepared, c.xa.xid)
	}
	b.end, b.schema, q.held = end, sc, hold
	if !hold {
		q.filled.Send()
	}
	return nil
}

// mustWaitLocked also gives a large commit a batch of its own, so that it does
// not widen for the rows of others.
func (q *queue) mustWaitLocked(c commit) bool {
	const largeCommit = 1000 // changes
	if q.next == nil || q.held {
		return false
	}
	return q.next.changes.Bytes() >= fullBatchBytes || len(c.changes) >= largeCommit
}

// take returns the next batch, or nil.
func (q *queue) take() *batch {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.held {
		return nil
	}
	b := q.next
	q.next = nil
	q.emptied.Send()
	return b
}

// recycle takes back a batch whose changes have been taken.
func (q *queue) recycle(b *batch) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.spare, b.changes = b.changes, follow.Buffer{}
}

// hasPrepared reports whether a commit that is still queued prepared xid.
func (q *queue) hasPrepared(xid string) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.next != nil && slices.Contains(q.next.prepared, xid)
}
