package command

import (
	"math"
	"strings"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp/internal/number"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

const errNaN protocol.Error = "ERR resulting score is not a number (NaN)"

var sortedSetCommands = []command{
	{name: "zadd", arity: -4, keys: oneKey, traits: writes, handle: scoring{}.add},
	{name: "zincrby", arity: 4, keys: oneKey, traits: writes, handle: scoring{increment: true}.add},
	{name: "zrem", arity: -3, keys: oneKey, traits: writes, handle: counting(engine.Keyspace.ZRem)},
	{name: "zcard", arity: 2, keys: oneKey, handle: sizing(engine.Keyspace.ZCard)},
	{name: "zscore", arity: 3, keys: oneKey, handle: func(s *Session, args []string) error { return s.score(s.keys.ZScore(args[0], args[1])) }},
	{name: "zmscore", arity: -3, keys: oneKey, handle: whole(zmScore)},
	{name: "zrank", arity: 3, keys: oneKey, handle: func(s *Session, args []string) error { return s.rank(s.keys.ZRank(args[0], args[1])) }},
	{name: "zrevrank", arity: 3, keys: oneKey, handle: func(s *Session, args []string) error { return s.rank(s.keys.ZRevRank(args[0], args[1])) }},
	{name: "zpopmin", arity: -2, keys: oneKey, traits: writes, handle: zpop(engine.Keyspace.ZRange)},
	{name: "zpopmax", arity: -2, keys: oneKey, traits: writes, handle: zpop(engine.Keyspace.ZRevRange)},
}

// A scoring holds the options of ZADD.
type scoring struct {
	conditions
	countChanges, increment bool
}

func (o *scoring) take(option string) bool {
	switch strings.ToUpper(option) {
	case "CH":
		o.countChanges = true
	case "INCR":
		o.increment = true
	default:
		return o.conditions.take(option)
	}
	return true
}

func (o *scoring) parse(args []string) (members []engine.Scored, err error) {
	for len(args) > 0 && o.take(args[0]) {
		args = args[1:]
	}
	switch {
	case len(args) == 0 || len(args)%2 != 0:
		return nil, errSyntax
	case o.nx && o.xx:
		return nil, protocol.Error("ERR XX and NX options at the same time are not compatible")
	case o.nx && (o.gt || o.lt) || o.gt && o.lt:
		return nil, protocol.Error("ERR GT, LT, and/or NX options at the same time are not compatible")
	case o.increment && len(args) > 2:
		return nil, protocol.Error("ERR INCR option supports a single increment-element pair")
	}
	members = make([]engine.Scored, len(args)/2)
	for i := 0; i < len(members) && err == nil; i++ {
		members[i].Member = args[2*i+1]
		members[i].Score, err = parseFloat(args[2*i])
	}
	return members, err
}

func (o scoring) add(s *Session, args []string) error {
	key := args[0]
	members, err := o.parse(args[1:])
	switch {
	case err != nil:
		return err
	case o == scoring{}:
		return s.count(s.keys.ZAdd(key, members...))
	case o == scoring{increment: true}:
		score, err := s.keys.ZIncrBy(key, members[0].Member, members[0].Score)
		return s.score(score, true, reword(err, engine.ErrNotNumber, errNaN))
	}
	return s.atomically(func() error { return o.addEach(s, key, members) })
}

func (o scoring) addEach(s *Session, key string, members []engine.Scored) error {
	count := 0
	for _, m := range members {
		old, found, err := s.keys.ZScore(key, m.Member)
		if err != nil {
			return err
		}
		if found && o.increment && !o.nx {
			if m.Score += old; math.IsNaN(m.Score) {
				return errNaN
			}
		}
		allowed := o.allowScore(old, found, m.Score)
		if allowed {
			_, err = s.keys.ZAdd(key, m)
		}
		if o.increment || err != nil {
			return s.score(m.Score, allowed, err)
		}
		if allowed && (!found || o.countChanges && m.Score != old) {
			count++
		}
	}
	return s.count(count, nil)
}

func (c conditions) allowScore(old float64, found bool, score float64) bool {
	if !found {
		return !c.xx
	}
	return !c.nx && (!c.gt || score > old) && (!c.lt || score < old)
}

func zmScore(s *Session, args []string) error {
	return s.each(args[1:], func(member string) error { return s.score(s.keys.ZScore(args[0], member)) })
}

func zpop(byRank func(engine.Keyspace, string, int, int) ([]engine.Scored, error)) handler {
	return whole(func(s *Session, args []string) (err error) {
		n := 1
		switch {
		case len(args) > 2:
			return errSyntax
		case len(args) == 2:
			if n, err = parseCount(args[1]); err != nil {
				return err
			}
		}
		members, err := byRank(s.keys, args[0], 0, max(n-1, 0))
		if err == nil {
			members = members[:min(n, len(members))]
			s.scored(members, len(args) == 2)
			_, err = s.keys.ZRem(args[0], namesOf(members)...)
		}
		return err
	})
}

// scored replies with members and scores: in pairs if RESP3 is spoken and they are wanted.
func (s *Session) scored(members []engine.Scored, inPairs bool) {
	if inPairs = inPairs && s.out.RESP3; inPairs {
		s.out.Array(len(members))
	} else {
		s.out.Array(2 * len(members))
	}
	for _, m := range members {
		if inPairs {
			s.out.Array(2)
		}
		s.out.String(m.Member)
		s.out.Float(m.Score)
	}
}

func namesOf(members []engine.Scored) []string {
	names := make([]string, len(members))
	for i, m := range members {
		names[i] = m.Member
	}
	return names
}

func spellScored(m engine.Scored) []string { return []string{m.Member, number.FormatFloat(m.Score)} }
