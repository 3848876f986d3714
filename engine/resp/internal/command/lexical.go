package command

import (
	"sort"
	"strings"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

func isNameBound(text string) bool {
	return text == "-" || text == "+" || strings.HasPrefix(text, "(") || strings.HasPrefix(text, "[")
}

// ranksBetween finds the members between two names, by halving. As in Redis, that
// means something only if all scores are equal. It needs a transaction.
func (s *Session) ranksBetween(key, low, high string) (first, end, size int, err error) {
	if !isNameBound(low) || !isNameBound(high) {
		return 0, 0, 0, protocol.Error("ERR min or max not valid string range item")
	}
	size, err = s.keys.ZCard(key)
	// A member that equals the bound comes before the result if the bound has this mark.
	rankOf := func(bound string, passes byte) int {
		return sort.Search(size, func(rank int) bool {
			if bound == "-" || bound == "+" {
				return bound == "-"
			}
			at, _ := s.keys.ZRange(key, rank, rank) // ZCard has vouched for the key
			return at[0].Member > bound[1:] || at[0].Member == bound[1:] && bound[0] != passes
		})
	}
	first = rankOf(low, '(')
	return first, max(first, rankOf(high, '[')), size, err
}

func (q *selection) pickNames(s *Session, key, low, high string) (members []engine.Scored, err error) {
	err = s.atomically(func() error {
		first, end, size, err := s.ranksBetween(key, low, high)
		if err != nil || q.isEmpty() || q.offset >= end-first {
			return err
		}
		if q.reverse {
			first, end = size-end, size-first
		}
		if first += q.offset; q.limit > 0 {
			end = first + min(end-first, q.limit)
		}
		members, err = q.pickRanks(s, key, first, end-1)
		return err
	})
	return members, err
}

func zlexCount(s *Session, args []string) error {
	first, end, _, err := s.ranksBetween(args[0], args[1], args[2])
	return s.count(end-first, err)
}
