package command

import (
	"cmp"
	"strings"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp/internal/number"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

var rangeCommands = []command{
	{name: "zrange", arity: -4, keys: oneKey, traits: copies, handle: selection{}.reply},
	{name: "zrevrange", arity: -4, keys: oneKey, traits: copies, handle: selection{by: byRank, reverse: true}.reply},
	{name: "zrangebyscore", arity: -4, keys: oneKey, traits: copies, handle: selection{by: byScore}.reply},
	{name: "zrevrangebyscore", arity: -4, keys: oneKey, traits: copies, handle: selection{by: byScore, reverse: true}.reply},
	{name: "zrangebylex", arity: -4, keys: oneKey, traits: copies, handle: selection{by: byName}.reply},
	{name: "zrevrangebylex", arity: -4, keys: oneKey, traits: copies, handle: selection{by: byName, reverse: true}.reply},
	{name: "zrangestore", arity: -5, keys: twoKeys, traits: writes, handle: whole(zrangeStore)},
	{name: "zremrangebyrank", arity: 4, keys: oneKey, traits: writes, handle: whole(selection{by: byRank}.remove)},
	{name: "zremrangebyscore", arity: 4, keys: oneKey, traits: writes, handle: whole(selection{by: byScore}.remove)},
	{name: "zremrangebylex", arity: 4, keys: oneKey, traits: writes, handle: whole(selection{by: byName}.remove)},
	{name: "zcount", arity: 4, keys: oneKey, handle: zcount},
	{name: "zlexcount", arity: 4, keys: oneKey, handle: whole(zlexCount)},
}

// An axis is what the ends of a range are given in.
type axis uint8

const (
	byRank axis = iota + 1
	byScore
	byName
)

// A selection is a range of a sorted set. If it starts with no axis, options choose that and the direction.
type selection struct {
	by                  axis
	reverse, withScores bool
	offset, limit       int // a negative limit is none
}

func (q *selection) parse(options []string, replies bool) (err error) {
	free := q.by == 0
	for q.limit = -1; len(options) > 0 && err == nil; options = options[1:] {
		switch option := strings.ToUpper(options[0]); {
		case option == "WITHSCORES" && replies:
			q.withScores = true
		case option == "LIMIT" && len(options) > 2:
			q.offset, q.limit, err = parseSpan(options[1:])
			options = options[2:]
		case option == "REV" && free && !q.reverse:
			q.reverse = true
		case option == "BYSCORE" && q.by == 0:
			q.by = byScore
		case option == "BYLEX" && q.by == 0:
			q.by = byName
		default:
			err = errSyntax
		}
	}
	switch q.by = cmp.Or(q.by, byRank); {
	case err != nil:
	case q.by == byRank && q.limit != -1:
		err = errSyntax + ", LIMIT is only supported in combination with either BYSCORE or BYLEX"
	case q.by == byName && q.withScores:
		err = errSyntax + ", WITHSCORES not supported in combination with BYLEX"
	}
	return err
}

// pick takes a key, the two ends and the options.
func (q *selection) pick(s *Session, args []string, replies bool) ([]engine.Scored, error) {
	if err := q.parse(args[3:], replies); err != nil {
		return nil, err
	}
	key, low, high := args[0], args[1], args[2]
	if q.reverse {
		low, high = high, low
	}
	switch q.by {
	case byScore:
		return q.pickScores(s, key, low, high)
	case byName:
		return q.pickNames(s, key, low, high)
	}
	start, stop, err := parseSpan(args[1:])
	if err != nil {
		return nil, err
	}
	return q.pickRanks(s, key, start, stop)
}

func (q *selection) pickRanks(s *Session, key string, start, stop int) ([]engine.Scored, error) {
	if q.reverse {
		return s.keys.ZRevRange(key, start, stop)
	}
	return s.keys.ZRange(key, start, stop)
}

func (q *selection) isEmpty() bool { return q.offset < 0 || q.limit == 0 }

func (q *selection) pickScores(s *Session, key, low, high string) ([]engine.Scored, error) {
	r, err := parseScoreRange(low, high)
	r.Offset, r.Limit = q.offset, max(q.limit, 0)
	switch {
	case err != nil:
		return nil, err
	case q.isEmpty():
		_, err := s.has(key, engine.TypeSortedSet)
		return nil, err
	case q.reverse:
		return s.keys.ZRevRangeByScore(key, r)
	}
	return s.keys.ZRangeByScore(key, r)
}

func parseScoreRange(low, high string) (r engine.ScoreRange, err error) {
	var lowOK, highOK bool
	r.Min, r.ExcludeMin, lowOK = number.Bound(low)
	r.Max, r.ExcludeMax, highOK = number.Bound(high)
	if !lowOK || !highOK {
		err = protocol.Error("ERR min or max is not a float")
	}
	return r, err
}

func (q selection) reply(s *Session, args []string) error {
	members, err := q.pick(s, args, true)
	if err != nil || !q.withScores {
		return s.array(namesOf(members), err)
	}
	s.scored(members, true)
	return nil
}

func (q selection) remove(s *Session, args []string) error {
	members, err := q.pick(s, args, false)
	if err != nil {
		return err
	}
	return s.count(s.keys.ZRem(args[0], namesOf(members)...))
}

func zrangeStore(s *Session, args []string) error {
	members, err := new(selection).pick(s, args[1:], false)
	if err != nil {
		return err
	}
	return replace(s, args[0], members, s.keys.ZAdd)
}

func zcount(s *Session, args []string) error {
	r, err := parseScoreRange(args[1], args[2])
	if err != nil {
		return err
	}
	return s.count(s.keys.ZCount(args[0], r))
}
