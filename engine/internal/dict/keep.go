package dict

import (
	"strings"

	"github.com/freshet-cache/freshet/internal/heapsize"
)

// The allocator puts shorter strings together in blocks of this size, and any of
// them keeps its block alive, so the cost of one would depend on its neighbours.
const blockBytes = 16

// Keep returns parts joined in memory of their own, for an item to hold.
func Keep(parts ...string) string {
	size := 0
	for _, part := range parts {
		size += len(part)
	}
	if size == 0 {
		return ""
	}
	var kept strings.Builder
	kept.Grow(max(size, blockBytes))
	for _, part := range parts {
		kept.WriteString(part)
	}
	return kept.String()
}

// KeptBytes returns the memory of a string that Keep returned.
func KeptBytes(s string) int64 {
	if s == "" {
		return 0
	}
	return heapsize.Alloc(int64(max(len(s), blockBytes)), false)
}
