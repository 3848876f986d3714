package command

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

const errNoKey protocol.Error = "ERR no such key"

var listCommands = []command{
	{name: "lpush", arity: -3, keys: oneKey, traits: writes, handle: counting(engine.Keyspace.LPush)},
	{name: "rpush", arity: -3, keys: oneKey, traits: writes, handle: counting(engine.Keyspace.RPush)},
	{name: "lpushx", arity: -3, keys: oneKey, traits: writes, handle: ontoExisting(engine.Keyspace.LPush)},
	{name: "rpushx", arity: -3, keys: oneKey, traits: writes, handle: ontoExisting(engine.Keyspace.RPush)},
	{name: "lpop", arity: -2, keys: oneKey, traits: writes, handle: popping(engine.Left)},
	{name: "rpop", arity: -2, keys: oneKey, traits: writes, handle: popping(engine.Right)},
	{name: "lmove", arity: 5, keys: twoKeys, traits: writes, handle: whole(lmove)},
	{name: "rpoplpush", arity: 3, keys: twoKeys, traits: writes, handle: whole(rpopLPush)},
	{name: "llen", arity: 2, keys: oneKey, handle: sizing(engine.Keyspace.LLen)},
	{name: "lrange", arity: 4, keys: oneKey, traits: copies, handle: lrange},
	{name: "lindex", arity: 3, keys: oneKey, traits: copies, handle: lindex},
	{name: "lset", arity: 4, keys: oneKey, traits: writes, handle: whole(lset)},
	{name: "lrem", arity: 4, keys: oneKey, traits: writes, handle: lrem},
	{name: "ltrim", arity: 4, keys: oneKey, traits: writes, handle: ltrim},
}

func ontoExisting(push func(engine.Keyspace, string, ...string) (int, error)) handler {
	return whole(func(s *Session, args []string) error {
		if n, err := s.keys.LLen(args[0]); n == 0 {
			return s.count(0, err)
		}
		return s.count(push(s.keys, args[0], args[1:]...))
	})
}

func popping(end engine.End) handler {
	return whole(func(s *Session, args []string) error {
		switch {
		case len(args) > 2:
			return errArity(s.running.name)
		case len(args) == 2:
			return s.popMany(args[0], end, args[1])
		case end == engine.Left:
			return s.optional(s.keys.LPop(args[0]))
		}
		return s.optional(s.keys.RPop(args[0]))
	})
}

func (s *Session) popMany(key string, end engine.End, count string) error {
	n, err := parseCount(count)
	if err != nil {
		return err
	}
	length, err := s.keys.LLen(key)
	switch n = min(n, length); {
	case length == 0:
		s.out.NullArray()
		return err
	case n == 0:
		return s.array(nil, nil)
	case end == engine.Left:
		elements, err := s.keys.LRange(key, 0, n-1)
		return s.array(elements, cmp.Or(err, s.keys.LTrim(key, n, -1)))
	}
	elements, err := s.keys.LRange(key, -n, -1)
	slices.Reverse(elements)
	return s.array(elements, cmp.Or(err, s.keys.LTrim(key, 0, -n-1)))
}

func lmove(s *Session, args []string) error {
	ends := [2]engine.End{engine.Left, engine.Left}
	for i, word := range args[2:] {
		if strings.EqualFold(word, "right") {
			ends[i] = engine.Right
		} else if !strings.EqualFold(word, "left") {
			return errSyntax
		}
	}
	return s.optional(s.keys.LMove(args[0], args[1], ends[0], ends[1]))
}

func rpopLPush(s *Session, args []string) error {
	return s.optional(s.keys.LMove(args[0], args[1], engine.Right, engine.Left))
}

func lrange(s *Session, args []string) error {
	start, stop, err := parseSpan(args[1:])
	if err != nil {
		return err
	}
	return s.array(s.keys.LRange(args[0], start, stop))
}

func lindex(s *Session, args []string) error {
	index, err := parseIndex(args[1])
	if err != nil {
		return s.keyFirst(args[0], engine.TypeList, err, s.null)
	}
	return s.optional(s.keys.LIndex(args[0], index))
}

func lset(s *Session, args []string) error {
	index, err := parseIndex(args[1])
	if err == nil {
		if err = s.keys.LSet(args[0], index, args[2]); !errors.Is(err, engine.ErrOutOfRange) {
			return s.ok(err)
		}
		err = protocol.Error("ERR index out of range")
	}
	return s.keyFirst(args[0], engine.TypeList, err, func() error { return errNoKey })
}

func lrem(s *Session, args []string) error {
	count, err := parseIndex(args[1])
	if err != nil {
		return err
	}
	return s.count(s.keys.LRem(args[0], count, args[2]))
}

func ltrim(s *Session, args []string) error {
	start, stop, err := parseSpan(args[1:])
	if err != nil {
		return err
	}
	return s.ok(s.keys.LTrim(args[0], start, stop))
}
