package sortedset

import (
	"fmt"
	"iter"
	"reflect"

	"github.com/freshet-cache/freshet/engine/internal/hash/pairs"
	"github.com/freshet-cache/freshet/engine/internal/skiplist"
	"github.com/freshet-cache/freshet/internal/heapsize"
)

const maxPacked = 128

var setBytes = heapsize.Alloc(int64(reflect.TypeFor[Set]().Size()), true)

// A Set holds distinct members, each with a score.
type Set struct {
	small packed // holds the members while large is nil
	large *indexed
}

// New returns an empty Set.
func New() *Set { return &Set{} }

// FromPacked checks and copies what Packed returned for a Set that was not empty.
func FromPacked(data []byte) (*Set, error) {
	small, err := loadPacked(data)
	if err != nil {
		return nil, fmt.Errorf("packed sorted set: %w", err)
	}
	return &Set{small: small}, nil
}

// Packed returns the packed form, if s is in it. The bytes are valid until the next write.
func (s *Set) Packed() (data []byte, ok bool) { return s.small.Entries(), s.large == nil }

// Encoding returns Redis's name for the form that s is in.
func (s *Set) Encoding() string {
	if s.large != nil {
		return "skiplist"
	}
	return "listpack"
}

// Len returns the number of members.
func (s *Set) Len() int {
	if s.large != nil {
		return s.large.nodes.Len()
	}
	return s.small.Len()
}

// Bytes returns all the memory that s keeps alive, in constant time.
func (s *Set) Bytes() int64 {
	if s.large != nil {
		return setBytes + s.large.bytes()
	}
	return setBytes + s.small.Bytes()
}

// Score returns the score of a member.
func (s *Set) Score(m string) (float64, bool) {
	if s.large != nil {
		return s.large.score(m)
	}
	return s.small.score(m)
}

// Set gives a member a score, which must not be NaN, and returns the one that it had.
func (s *Set) Set(m string, score float64) (old float64, existed bool) {
	if s.large != nil {
		return s.large.set(m, score)
	}
	if old, existed = s.small.update(m, score); existed {
		return old, true
	}
	if len(m) <= pairs.MaxBytes && s.small.Len() < maxPacked {
		s.small.insert(m, score)
		return 0, false
	}
	*s = Set{large: newIndexed(s.Range(0, s.Len(), false))}
	return s.large.set(m, score)
}

// Delete removes a member, and returns the score that it had.
func (s *Set) Delete(m string) (old float64, existed bool) {
	if s.large != nil {
		return s.large.delete(m)
	}
	return s.small.delete(m)
}

// Rank returns the number of members that come before m.
func (s *Set) Rank(m string) (int, bool) {
	if s.large != nil {
		return s.large.rank(m)
	}
	return s.small.rank(m)
}

// CountBelow returns the number of members with a lower score, or a lower or equal one.
func (s *Set) CountBelow(score float64, orEqual bool) int {
	if s.large != nil {
		return s.large.order.CountBelow(score, orEqual)
	}
	return s.small.countBelow(score, orEqual)
}

// Range yields up to n members from rank start on. With reverse, ranks count
// from the highest score down.
func (s *Set) Range(start, n int, reverse bool) iter.Seq2[string, float64] {
	return func(yield func(string, float64) bool) {
		if start < 0 || start >= s.Len() {
			return
		}
		first, count := start, min(n, s.Len()-start)
		if reverse {
			first = s.Len() - 1 - start
		}
		if s.large != nil {
			s.large.walk(first, count, reverse, yield)
		} else {
			s.small.walk(first, count, reverse, yield)
		}
	}
}

// Scan visits about count members and returns the next cursor. A scan from
// cursor zero until zero is returned visits every member that is there
// throughout. The packed form is visited whole, whatever the cursor.
func (s *Set) Scan(cursor uint64, count int, visit func(member string, score float64)) (next uint64) {
	if s.large != nil {
		return s.large.nodes.Scan(cursor, count, func(n *skiplist.Node) { visit(n.Key(), n.Score()) })
	}
	for m, score := range s.Range(0, s.Len(), false) {
		visit(m, score)
	}
	return 0
}
