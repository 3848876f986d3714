package mirror

import (
	"slices"
	"time"

	"github.com/freshet-cache/freshet/cache/internal/track"
)

// A Decoder turns a saved value into the function that stores it, or into nil.
// That function is called under the client's lock, and reports whether it did.
// The time left is zero for a value that never expires.
type Decoder func(id ID, value []byte, left time.Duration) (storeLocked func([]track.Target) bool)

// Restore moves the entries that were claimed from their shelf into the cache.
// They stay on disk as they are, so they are not to be passed to StoringLocked.
func (c *Copy[K]) Restore(decode Decoder) {
	m := c.mirror
	m.client.Lock.Lock()
	s := c.section.shelf
	m.client.Lock.Unlock()
	if s == nil {
		return
	}
	finished := false
	defer func() { c.endRestore(finished) }() // also if the user's code ends the goroutine
	for cursor := uint64(0); !finished; finished = cursor == 0 {
		var ids []ID
		ids, cursor = s.entries.Scan(cursor)
		stores := make([]func([]track.Target) bool, len(ids))
		for i, id := range ids {
			if e, ok := s.entries.Peek(id); ok {
				expires, value := e.Value.split()
				if left, ok := m.timeLeft(expires); ok {
					stores[i] = decode(id, value, left)
				}
			}
		}
		m.client.Lock.Lock()
		m.handedOver.Add(int64(len(ids)))
		for i, id := range ids {
			m.handOverLocked(s, id, stores[i])
		}
		m.client.Lock.Unlock()
	}
}

// timeLeft does not believe a clock that is behind the one that wrote the files.
func (m *Mirror) timeLeft(expires int64) (left time.Duration, ok bool) {
	if expires == 0 {
		return 0, true
	}
	deadline := time.UnixMilli(expires)
	left = min(time.Until(deadline), deadline.Sub(m.savedAt))
	return left, left > 0
}

// handOverLocked is one step, so a change finds the entry on the shelf or in the cache.
func (m *Mirror) handOverLocked(s *shelf, id ID, storeLocked func([]track.Target) bool) {
	e, ok := s.peek(id)
	if slices.ContainsFunc(e.Targets, m.awaitsCacheLocked) {
		storeLocked = nil
	}
	if ok && (!s.removeQuietlyLocked(id) || storeLocked == nil || !storeLocked(e.Targets)) {
		s.gone.add(id, 0)
	}
}

func (c *Copy[K]) endRestore(finished bool) {
	m, sec := c.mirror, c.section
	m.client.Lock.Lock()
	defer m.client.Lock.Unlock()
	if !finished {
		m.forgetLocked(sec)
	} else if sec.shelf != nil {
		sec.shelf.closeLocked()
		sec.shelf = nil
	}
}
