// Package budget shares a number of bytes among the buffers of all connections.
// It counts, and knows nothing of what the buffers hold.
package budget

import "sync/atomic"

// A Budget is safe for concurrent use.
type Budget struct {
	limit int64
	used  atomic.Int64
}

// New returns a budget of limit bytes.
func New(limit int64) *Budget { return &Budget{limit: limit} }

// Used returns the bytes that all shares hold together.
func (b *Budget) Used() int64 { return b.used.Load() }

// A Share is one buffer's part of a budget. It is not safe for concurrent use.
type Share struct {
	budget     *Budget
	free, held int
}

// Share returns an empty share. Its first free bytes are not counted, so small
// requests write to no shared memory, and work while the budget is spent.
func (b *Budget) Share(free int) Share { return Share{budget: b, free: free} }

// Resize makes the share cover size bytes. It changes nothing, and reports
// false, if the budget lacks them. Shrinking always succeeds.
func (s *Share) Resize(size int) bool {
	more := max(size-s.free, 0) - s.held
	for more != 0 {
		used := s.budget.used.Load()
		if used+int64(more) > s.budget.limit {
			return false
		}
		if s.budget.used.CompareAndSwap(used, used+int64(more)) {
			s.held += more
			break
		}
	}
	return true
}
