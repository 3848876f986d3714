package set

import (
	"fmt"
	"iter"
	"reflect"
	"strconv"

	"github.com/freshet-cache/freshet/engine/internal/hash/form"
	"github.com/freshet-cache/freshet/engine/internal/intset"
	"github.com/freshet-cache/freshet/engine/internal/listpack"
	"github.com/freshet-cache/freshet/internal/heapsize"
)

const maxPacked = 512

var setBytes = heapsize.Alloc(int64(reflect.TypeFor[Set]().Size()), true)

// A Set holds distinct strings.
type Set struct {
	form form.Either[intset.Set, table]
}

// New returns an empty Set.
func New() *Set { return &Set{} }

// FromPacked checks and copies what Packed returned for a Set that was not empty.
func FromPacked(data []byte) (*Set, error) {
	small, err := intset.Load(data)
	if err != nil {
		return nil, fmt.Errorf("packed set: %w", err)
	}
	if n := small.Len(); n == 0 || n > maxPacked {
		return nil, fmt.Errorf("packed set: there are %d members, not 1 to %d", n, maxPacked)
	}
	s := New()
	s.form.SetSmall(small)
	return s, nil
}

// Packed returns the packed form, if s is in it. The bytes are valid until the next write.
func (s *Set) Packed() (data []byte, ok bool) { return s.form.Small(), s.form.Large() == nil }

// Encoding returns Redis's name for the form that s is in.
func (s *Set) Encoding() string {
	if s.form.Large() != nil {
		return "hashtable"
	}
	return "intset"
}

// Len returns the number of members.
func (s *Set) Len() int {
	if large := s.form.Large(); large != nil {
		return large.members.Len()
	}
	return s.form.Small().Len()
}

// Bytes returns all the memory that s keeps alive, in constant time.
func (s *Set) Bytes() int64 {
	if large := s.form.Large(); large != nil {
		return setBytes + large.bytes()
	}
	return setBytes + s.form.SmallBytes()
}

// Has reports whether m is a member.
func (s *Set) Has(m string) bool {
	if large := s.form.Large(); large != nil {
		return large.has(m)
	}
	n, isInt := listpack.ParseInt(m)
	return isInt && s.form.Small().Has(n)
}

// Add makes m a member, and reports whether it is new.
func (s *Set) Add(m string) (added bool) {
	if large := s.form.Large(); large != nil {
		return large.add(m)
	}
	small := s.form.Small()
	if n, isInt := listpack.ParseInt(m); isInt && (small.Len() < maxPacked || small.Has(n)) {
		small, added = small.Add(n)
		s.form.SetSmall(small)
		return added
	}
	s.form.SetLarge(newTable(s.All()))
	return s.Add(m)
}

// Remove takes m out, and reports whether it was a member.
func (s *Set) Remove(m string) (removed bool) {
	if large := s.form.Large(); large != nil {
		return large.remove(m)
	}
	n, isInt := listpack.ParseInt(m)
	if !isInt {
		return false
	}
	small, removed := s.form.Small().Remove(n)
	s.form.SetSmall(small)
	return removed
}

// All yields every member; those of an intset in ascending order.
func (s *Set) All() iter.Seq[string] {
	return func(yield func(string) bool) {
		if large := s.form.Large(); large != nil {
			for m := range large.members.All() {
				if !yield(string(m)) {
					return
				}
			}
			return
		}
		small := s.form.Small()
		for i := range small.Len() {
			if !yield(strconv.FormatInt(small.At(i), 10)) {
				return
			}
		}
	}
}

// Scan visits about count members and returns the next cursor. A scan from
// cursor zero until zero is returned visits every member that is there
// throughout. An intset is visited whole, whatever the cursor.
func (s *Set) Scan(cursor uint64, count int, visit func(member string)) (next uint64) {
	if large := s.form.Large(); large != nil {
		return large.members.Scan(cursor, count, func(m member) { visit(string(m)) })
	}
	for m := range s.All() {
		visit(m)
	}
	return 0
}
