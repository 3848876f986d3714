package tier

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/internal/shared"
)

// A space holds the entries of one cache.
type space struct {
	*Session
	id     string
	codec  Codec
	habit  atomic.Pointer[habit] // nil until an entry has been seen
	shapes shapes
}

func (s *space) LockTimeout() time.Duration            { return s.options.LockTimeout }
func (s *space) Encode(pointer any) ([]byte, error)    { return s.codec.Append(nil, pointer) }
func (s *space) Decode(data []byte, pointer any) error { return s.codec.Decode(data, pointer) }

// A habit is what a space's entries have listed so far. While their tokens can
// be told from the key, MGET reads them for much less than a script costs.
type habit struct {
	// columns are those in which entries have depended on their key's own value.
	columns []uint32
	// irregular is set once an entry has listed any other token.
	irregular bool
}

const maxHabitColumns = 4

func (s *space) learnHabit(lookup *shared.Lookup, listed []token) {
	old := s.habit.Load()
	var next habit
	if old != nil {
		next = *old
	}
	for _, t := range listed {
		switch own := t.mark() == markOf(lookup); {
		case next.irregular, own && slices.Contains(next.columns, t.column()):
		case own && len(next.columns) < maxHabitColumns:
			next.columns = append(slices.Clip(next.columns), t.column())
		default:
			next = habit{irregular: true}
		}
	}
	if old == nil || next.irregular != old.irregular || len(next.columns) != len(old.columns) {
		s.habit.CompareAndSwap(old, new(next)) // what a loser has learnt, the next entry teaches again
	}
}
