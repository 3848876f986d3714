package command

import (
	"math"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

const errNotFinite protocol.Error = "ERR increment would produce NaN or Infinity"

var counterCommands = []command{
	{name: "incr", arity: 2, keys: oneKey, traits: writes, handle: func(s *Session, args []string) error { return s.add(args[0], 1) }},
	{name: "decr", arity: 2, keys: oneKey, traits: writes, handle: func(s *Session, args []string) error { return s.add(args[0], -1) }},
	{name: "incrby", arity: 3, keys: oneKey, traits: writes, handle: incrBy},
	{name: "decrby", arity: 3, keys: oneKey, traits: writes, handle: decrBy},
	{name: "incrbyfloat", arity: 3, keys: oneKey, traits: writes, handle: whole(incrByFloat)},
	{name: "hincrby", arity: 4, keys: oneKey, traits: writes, handle: hincrBy},
	{name: "hincrbyfloat", arity: 4, keys: oneKey, traits: writes, handle: whole(hincrByFloat)},
}

func (s *Session) add(key string, delta int64) error {
	return reword(s.integer(s.keys.IncrBy(key, delta)), engine.ErrNotNumber, errNotInteger)
}

func incrBy(s *Session, args []string) error {
	delta, err := parseInt(args[1])
	if err != nil {
		return err
	}
	return s.add(args[0], delta)
}

func decrBy(s *Session, args []string) error {
	delta, err := parseInt(args[1])
	switch {
	case err != nil:
		return err
	case delta == math.MinInt64:
		return protocol.Error("ERR decrement would overflow")
	}
	return s.add(args[0], -delta)
}

// incrByFloat replies with the stored text, which has more digits than a float64.
func incrByFloat(s *Session, args []string) error {
	delta, err := parseFloat(args[1])
	if err != nil {
		return s.keyFirst(args[0], engine.TypeString, err, func() error { return err })
	}
	if _, err := s.keys.IncrByFloat(args[0], delta); err != nil {
		return reword(reword(err, engine.ErrNotNumber, errNotFloat), engine.ErrOverflow, errNotFinite)
	}
	return s.optional(s.keys.Get(args[0]))
}

func hincrBy(s *Session, args []string) error {
	delta, err := parseInt(args[2])
	if err != nil {
		return err
	}
	return reword(s.integer(s.keys.HIncrBy(args[0], args[1], delta)), engine.ErrNotNumber, "ERR hash value is not an integer")
}

func hincrByFloat(s *Session, args []string) error {
	delta, err := parseFloat(args[2])
	switch {
	case err != nil:
		return err
	case math.IsInf(delta, 0):
		return protocol.Error("ERR value is NaN or Infinity")
	}
	if _, err := s.keys.HIncrByFloat(args[0], args[1], delta); err != nil {
		return reword(reword(err, engine.ErrNotNumber, "ERR hash value is not a float"), engine.ErrOverflow, errNotFinite)
	}
	return s.optional(s.keys.HGet(args[0], args[1]))
}
