package engine

import (
	"fmt"
	"math"

	"github.com/freshet-cache/freshet/engine/internal/sortedset"
)

// ZRank returns the number of members before member, in O(log n).
func (k Keyspace) ZRank(key, member string) (rank int, found bool, err error) {
	err = sortedSets.read(k, key, func(z *sortedset.Set) { rank, found = z.Rank(member) })
	return rank, found, err
}

// ZRevRank returns the number of members after member.
func (k Keyspace) ZRevRank(key, member string) (rank int, found bool, err error) {
	err = sortedSets.read(k, key, func(z *sortedset.Set) {
		if rank, found = z.Rank(member); found {
			rank = z.Len() - 1 - rank
		}
	})
	return rank, found, err
}

// ZRange returns the members with ranks from start to stop, as [Keyspace.LRange] counts them.
func (k Keyspace) ZRange(key string, start, stop int) ([]Scored, error) {
	return k.byRank(key, start, stop, false)
}

// ZRevRange is ZRange from the highest score down, so 0 and 9 are the top ten.
func (k Keyspace) ZRevRange(key string, start, stop int) ([]Scored, error) {
	return k.byRank(key, start, stop, true)
}

func (k Keyspace) byRank(key string, start, stop int, reverse bool) (members []Scored, err error) {
	err = sortedSets.read(k, key, func(z *sortedset.Set) {
		first, n := span(start, stop, z.Len())
		members = collectRanks(z, first, n, reverse)
	})
	return members, err
}

func collectRanks(z *sortedset.Set, first, n int, reverse bool) []Scored {
	if n <= 0 {
		return nil
	}
	members := make([]Scored, 0, n)
	for member, score := range z.Range(first, n, reverse) {
		members = append(members, Scored{Member: member, Score: score})
	}
	return members
}

// A ScoreRange picks members by their scores. Use math.Inf for an open end.
type ScoreRange struct {
	Min, Max               float64
	ExcludeMin, ExcludeMax bool
	// Offset skips so many of them, in O(log n). Limit, if not zero, is the most to take.
	Offset, Limit int
}

func (r ScoreRange) check() error {
	switch {
	case math.IsNaN(r.Min) || math.IsNaN(r.Max):
		return errNaN
	case r.Offset < 0 || r.Limit < 0:
		return fmt.Errorf("%w: a ScoreRange has Offset %d and Limit %d; neither can be negative", ErrOutOfRange, r.Offset, r.Limit)
	}
	return nil
}

func (k Keyspace) byScore(key string, r ScoreRange, reverse bool, use func(z *sortedset.Set, first, n int)) error {
	if err := r.check(); err != nil {
		return err
	}
	return sortedSets.read(k, key, func(z *sortedset.Set) {
		first, end := z.CountBelow(r.Min, r.ExcludeMin), z.CountBelow(r.Max, !r.ExcludeMax)
		if reverse {
			first, end = z.Len()-end, z.Len()-first
		}
		if end-first <= r.Offset {
			return
		}
		n := end - first - r.Offset
		if r.Limit > 0 {
			n = min(n, r.Limit)
		}
		use(z, first+r.Offset, n)
	})
}

// ZRangeByScore returns the members in r, from the lowest score up.
func (k Keyspace) ZRangeByScore(key string, r ScoreRange) (members []Scored, err error) {
	err = k.byScore(key, r, false, func(z *sortedset.Set, first, n int) { members = collectRanks(z, first, n, false) })
	return members, err
}

// ZRevRangeByScore returns the members in r, from the highest score down.
func (k Keyspace) ZRevRangeByScore(key string, r ScoreRange) (members []Scored, err error) {
	err = k.byScore(key, r, true, func(z *sortedset.Set, first, n int) { members = collectRanks(z, first, n, true) })
	return members, err
}

// ZCount returns the number of members in r, in O(log n).
func (k Keyspace) ZCount(key string, r ScoreRange) (count int, err error) {
	err = k.byScore(key, r, false, func(_ *sortedset.Set, _, n int) { count = n })
	return count, err
}
