package track

import (
	"maps"
	"sync"

	"github.com/freshet-cache/freshet/internal/shared"
)

const (
	// A Go map never shrinks, so a shard that has lost half its rows is copied.
	// There are enough shards for that to be a short job.
	indexShards = 256
	minShrink   = 16
	// indexBytesPerLink is a map's slot, at the load that such shards average.
	indexBytesPerLink = 32
)

// A link is one guard's place in the list of those that depend on a target.
//
// It is kept to 48 bytes. At 64, links lie between the entries of small values
// in memory, and slow their hits.
type link struct {
	shape      *Shape
	hash       uint64
	marks      *shared.Marks // nil unless the tracker shares
	guard      *Guard
	prev, next *link // prev is the link itself once it has left its list
}

func newLink(target Target, guard *Guard) link {
	l := link{shape: target.shape, hash: target.hash, guard: guard}
	if target.shape.shared != nil {
		l.marks = new(target.marks)
	}
	return l
}

func (l *link) target() Target {
	target := Target{shape: l.shape, hash: l.hash}
	if l.marks != nil {
		target.marks = *l.marks
	}
	return target
}

// The index leads from a row to the guards that depend on it. It has a lock of
// its own, which is taken last, because the engine releases guards at any time.
type index struct {
	mu     sync.Mutex // guards shards, and the prev and next of every link
	shards [indexShards]shard
}

type shard struct {
	heads map[uint64]*link
	peak  int
}

func (x *index) shard(hash uint64) *shard { return &x.shards[hash%indexShards] }

func (x *index) add(links []link) {
	x.mu.Lock()
	defer x.mu.Unlock()
	for i := range links {
		l := &links[i]
		s := x.shard(l.hash)
		if s.heads == nil {
			s.heads = make(map[uint64]*link)
		}
		if l.next = s.heads[l.hash]; l.next != nil {
			l.next.prev = l
		}
		s.heads[l.hash] = l
		s.peak = max(s.peak, len(s.heads))
	}
}

func (x *index) remove(links []link) {
	x.mu.Lock()
	defer x.mu.Unlock()
	for i := range links {
		if links[i].prev != &links[i] {
			x.unlinkLocked(&links[i])
		}
	}
}

// drop drops the entries that depend on a row.
func (x *index) drop(hash uint64) {
	for {
		x.mu.Lock()
		l := x.shard(hash).heads[hash]
		if l != nil {
			x.unlinkLocked(l)
		}
		x.mu.Unlock()
		if l == nil {
			return
		}
		l.guard.drop()
	}
}

func (x *index) unlinkLocked(l *link) {
	if l.next != nil {
		l.next.prev = l.prev
	}
	switch s := x.shard(l.hash); {
	case l.prev != nil:
		l.prev.next = l.next
	case l.next != nil:
		s.heads[l.hash] = l.next
	default:
		delete(s.heads, l.hash)
		s.shrink()
	}
	l.prev, l.next = l, nil
}

func (s *shard) shrink() {
	if s.peak >= minShrink && len(s.heads) <= s.peak/2 {
		s.heads, s.peak = maps.Collect(maps.All(s.heads)), len(s.heads)
	}
}
