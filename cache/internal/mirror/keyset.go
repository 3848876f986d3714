package mirror

import (
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/freshet-cache/freshet/internal/keycopy"
	"github.com/freshet-cache/freshet/internal/wake"
)

const minBudget, maxBudget = 256 << 10, 16 << 20

// A budget bounds the memory of all the keys that wait for the disk.
type budget struct {
	limit int64
	used  atomic.Int64
	wake  wake.Signal // asks for a checkpoint before its time
}

// A keySet holds keys that wait for the disk, each with the time since which it
// does. Its lock is taken last of all, since the store calls add under its own.
type keySet[K comparable] struct {
	budget *budget
	copier keycopy.Copier[K]

	mu         sync.Mutex // guards the rest
	keys       map[K]time.Duration
	bytes      int64
	overflowed bool // keys have been forgotten
}

func (s *keySet[K]) sizeOf(key K) int64 {
	return 2*(int64(unsafe.Sizeof(key))+8) + int64(s.copier.Len(key))
}

func (s *keySet[K]) add(key K, since time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.overflowed {
		return
	}
	if _, held := s.keys[key]; !held {
		b, size := s.budget, s.sizeOf(key)
		s.bytes += size
		switch used := b.used.Add(size); {
		case used > b.limit:
			b.used.Add(-s.bytes)
			s.keys, s.bytes, s.overflowed = nil, 0, true
			return
		case used > b.limit/8 && used-size <= b.limit/8:
			b.wake.Send()
		}
	}
	if s.keys == nil {
		s.keys = make(map[K]time.Duration)
	}
	key, _ = s.copier.Copy(key) // or it could keep its entry's value alive
	s.keys[key] = since
}

func (s *keySet[K]) mayHave(key K) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, held := s.keys[key]
	return held || s.overflowed
}

// take empties the set.
func (s *keySet[K]) take() (keys map[K]time.Duration, overflowed bool) { return s.takeOlder(noEcho) }

// takeOlder leaves the keys that came at or after a time. Added anew, they would
// ask for another checkpoint at once, and so on for as long as they are too young.
func (s *keySet[K]) takeOlder(before time.Duration) (keys map[K]time.Duration, overflowed bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	keys, overflowed = s.keys, s.overflowed
	freed := s.bytes
	s.keys, s.bytes, s.overflowed = nil, 0, false
	if before != noEcho {
		s.keys = make(map[K]time.Duration)
		for key, since := range keys {
			if since >= before {
				s.keys[key], s.bytes = since, s.bytes+s.sizeOf(key)
				delete(keys, key)
			}
		}
	}
	s.budget.used.Add(s.bytes - freed)
	return keys, overflowed
}
