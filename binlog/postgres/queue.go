package postgres

import (
	"context"
	"sync"

	"github.com/jackc/pglogrepl"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/follow"
	"github.com/freshet-cache/freshet/internal/wake"
)

// A batch takes no further commit past these limits. The reader then waits, so
// that a held batch or a slow sink costs neither memory nor precision.
const (
	maxBatchBytes   = 1 << 20
	maxBatchCommits = 16 << 10
)

// A queue gathers the next batch while the last is being delivered.
type queue struct {
	filled, emptied wake.Signal

	mu      sync.Mutex // guards the rest
	changes follow.Buffer
	xids    []uint32
	lsn     pglogrepl.LSN
	schema  *schema
}

// A cut is what a queue held at one moment.
type cut struct {
	changes []binlog.Change
	xids    []uint32
	lsn     pglogrepl.LSN
	schema  *schema
}

func newQueue(lsn pglogrepl.LSN, s *schema) *queue {
	return &queue{filled: wake.New(), emptied: wake.New(), lsn: lsn, schema: s}
}

// commit moves the changes of txn, which ends at lsn, into the queue.
func (q *queue) commit(ctx context.Context, txn *transaction, lsn pglogrepl.LSN) error {
	for !q.offer(txn, lsn) {
		select {
		case <-q.emptied:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	q.filled.Send()
	return nil
}

func (q *queue) offer(txn *transaction, lsn pglogrepl.LSN) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.xids) >= maxBatchCommits || len(q.xids) > 0 && q.changes.Bytes()+txn.changes.Bytes() > maxBatchBytes {
		return false
	}
	if txn.schema != q.schema {
		// Its rows were skipped or named by rules that no longer hold.
		for _, name := range q.schema.changedSince(txn.schema) {
			q.changes.Add(schemaChange(name))
		}
	}
	txn.changes.MoveTo(&q.changes)
	// Even a commit with no change is waited for: a schema queued next may watch its table.
	q.xids = append(q.xids, txn.xid)
	q.lsn = max(q.lsn, lsn)
	return true
}

// advance notes that no commit before lsn is still to come.
func (q *queue) advance(lsn pglogrepl.LSN) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if lsn > q.lsn {
		q.lsn = lsn
		q.filled.Send()
	}
}

func (q *queue) currentSchema() *schema {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.schema
}

// replaceSchema queues s together with a change of each of the tables.
func (q *queue) replaceSchema(s *schema, changed []binlog.TableName) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.schema = s
	for _, name := range changed {
		q.changes.Add(schemaChange(name))
	}
	q.filled.Send()
}

func (q *queue) take() cut {
	q.mu.Lock()
	defer q.mu.Unlock()
	c := cut{changes: q.changes.Take(), xids: q.xids, lsn: q.lsn, schema: q.schema}
	q.xids = nil
	q.emptied.Send()
	return c
}
