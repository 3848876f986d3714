package engine

import (
	"fmt"
	"math"

	"github.com/freshet-cache/freshet/engine/internal/effect"
	"github.com/freshet-cache/freshet/engine/internal/sortedset"
)

// Scored is one member of a sorted set. Members are in order of their scores,
// and of their bytes where those are equal.
type Scored struct {
	Member string
	Score  float64
}

var errNaN = fmt.Errorf("%w: a score cannot be NaN", ErrNotNumber)

// ZAdd adds members to a sorted set or changes their scores, and returns how many are new.
func (k Keyspace) ZAdd(key string, members ...Scored) (added int, err error) {
	err = sortedSets.grow(k, key, func(s *slot, z *sortedset.Set) error {
		before := z.Len()
		for _, m := range members {
			if err := s.putScore(z, m.Member, m.Score); err != nil {
				return err
			}
		}
		added = z.Len() - before
		return nil
	})
	return outcome(added, err)
}

// ZIncrBy adds delta to a member's score, and returns the sum.
func (k Keyspace) ZIncrBy(key, member string, delta float64) (score float64, err error) {
	err = sortedSets.grow(k, key, func(s *slot, z *sortedset.Set) error {
		score = delta
		if old, found := z.Score(member); found {
			score += old
		}
		return s.putScore(z, member, score)
	})
	return outcome(score, err)
}

func (s *slot) putScore(z *sortedset.Set, member string, score float64) error {
	if math.IsNaN(score) {
		return errNaN
	}
	before, encoding := *z, z.Encoding()
	old, existed := z.Set(member, score)
	e := effect.Effect{Op: effect.SortedPut, Name: member, Number: effect.NumberOf(score)}
	switch {
	case z.Encoding() != encoding:
		s.did(e, unconvert(z, before))
	case existed:
		s.did(e, func() { z.Set(member, old) })
	default:
		s.did(e, func() { z.Delete(member) })
	}
	return nil
}

// ZRem removes members, and returns how many there were.
func (k Keyspace) ZRem(key string, members ...string) (removed int, err error) {
	err = sortedSets.shrink(k, key, func(s *slot, z *sortedset.Set) {
		for _, member := range members {
			if old, existed := z.Delete(member); existed {
				s.did(effect.Effect{Op: effect.SortedDelete, Name: member}, func() { z.Set(member, old) })
				removed++
			}
		}
	})
	return outcome(removed, err)
}

// ZScore returns a member's score.
func (k Keyspace) ZScore(key, member string) (score float64, found bool, err error) {
	err = sortedSets.read(k, key, func(z *sortedset.Set) { score, found = z.Score(member) })
	return score, found, err
}

// ZCard returns the number of members.
func (k Keyspace) ZCard(key string) (n int, err error) {
	err = sortedSets.read(k, key, func(z *sortedset.Set) { n = z.Len() })
	return n, err
}

// ZScan is [Keyspace.HScan] for a sorted set.
func (k Keyspace) ZScan(key string, cursor uint64) (members []Scored, next uint64, err error) {
	err = sortedSets.read(k, key, func(z *sortedset.Set) {
		next = z.Scan(cursor, scanCount, func(member string, score float64) {
			members = append(members, Scored{Member: member, Score: score})
		})
	})
	return members, next, err
}
