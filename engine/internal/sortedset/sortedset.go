package sortedset

import (
	"fmt"
	"iter"
	"reflect"

	"github.com/freshet-cache/freshet/engine/internal/hash/form"
	"github.com/freshet-cache/freshet/engine/internal/hash/pairs"
	"github.com/freshet-cache/freshet/engine/internal/skiplist"
	"github.com/freshet-cache/freshet/internal/heapsize"
)

const maxPacked = 128

var setBytes = heapsize.Alloc(int64(reflect.TypeFor[Set]().Size()), true)

// A Set holds distinct members, each with a score.
type Set struct {
	form form.Either[pairs.List, indexed]
}

// New returns an empty Set.
func New() *Set { return &Set{} }

// FromPacked checks and copies what Packed returned for a Set that was not empty.
func FromPacked(data []byte) (*Set, error) {
	small, err := loadPacked(data)
	if err != nil {
		return nil, fmt.Errorf("packed sorted set: %w", err)
	}
	s := New()
	s.form.SetSmall(small)
	return s, nil
}

func (s *Set) packed() packed { return packed{s.form.Small()} }

// Packed returns the packed form, if s is in it. The bytes are valid until the next write.
func (s *Set) Packed() (data []byte, ok bool) { return s.packed().Entries(), s.form.Large() == nil }

// Encoding returns Redis's name for the form that s is in.
func (s *Set) Encoding() string {
	if s.form.Large() != nil {
		return "skiplist"
	}
	return "listpack"
}

// Len returns the number of members.
func (s *Set) Len() int {
	if large := s.form.Large(); large != nil {
		return large.nodes.Len()
	}
	return s.packed().Len()
}

// Bytes returns all the memory that s keeps alive, in constant time.
func (s *Set) Bytes() int64 {
	if large := s.form.Large(); large != nil {
		return setBytes + large.bytes()
	}
	return setBytes + s.form.SmallBytes()
}

// Score returns the score of a member.
func (s *Set) Score(m string) (float64, bool) {
	if large := s.form.Large(); large != nil {
		return large.score(m)
	}
	return s.packed().score(m)
}

// Set gives a member a score, which must not be NaN, and returns the one that it had.
func (s *Set) Set(m string, score float64) (old float64, existed bool) {
	if large := s.form.Large(); large != nil {
		return large.set(m, score)
	}
	small := s.packed()
	if old, existed = small.update(m, score); existed {
		s.form.SetSmall(small.List)
		return old, true
	}
	if len(m) <= pairs.MaxBytes && small.Len() < maxPacked {
		small.insert(m, score)
		s.form.SetSmall(small.List)
		return 0, false
	}
	s.form.SetLarge(newIndexed(s.Range(0, s.Len(), false)))
	return s.Set(m, score)
}

// Delete removes a member, and returns the score that it had.
func (s *Set) Delete(m string) (old float64, existed bool) {
	if large := s.form.Large(); large != nil {
		return large.delete(m)
	}
	small := s.packed()
	old, existed = small.delete(m)
	s.form.SetSmall(small.List)
	return old, existed
}

// Rank returns the number of members that come before m.
func (s *Set) Rank(m string) (int, bool) {
	if large := s.form.Large(); large != nil {
		return large.rank(m)
	}
	return s.packed().rank(m)
}

// CountBelow returns the number of members with a lower score, or a lower or equal one.
func (s *Set) CountBelow(score float64, orEqual bool) int {
	if large := s.form.Large(); large != nil {
		return large.order.CountBelow(score, orEqual)
	}
	return s.packed().countBelow(score, orEqual)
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
		if large := s.form.Large(); large != nil {
			large.walk(first, count, reverse, yield)
		} else {
			s.packed().walk(first, count, reverse, yield)
		}
	}
}

// Scan visits about count members and returns the next cursor. A scan from
// cursor zero until zero is returned visits every member that is there
// throughout. The packed form is visited whole, whatever the cursor.
func (s *Set) Scan(cursor uint64, count int, visit func(member string, score float64)) (next uint64) {
	if large := s.form.Large(); large != nil {
		return large.nodes.Scan(cursor, count, func(n *skiplist.Node) { visit(n.Key(), n.Score()) })
	}
	for m, score := range s.Range(0, s.Len(), false) {
		visit(m, score)
	}
	return 0
}
