package command

import (
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

var stringCommands = []command{
	{name: "get", arity: 2, keys: oneKey, traits: knowsRows, handle: get},
	{name: "mget", arity: -2, keys: allKeys, traits: knowsRows | copies, handle: mget},
	{name: "strlen", arity: 2, keys: oneKey, traits: knowsRows, handle: strlen},
	{name: "getrange", arity: 4, keys: oneKey, traits: copies, handle: getRange},
	{name: "getdel", arity: 2, keys: oneKey, traits: writes, handle: whole(getDel)},
	{name: "mset", arity: -3, keys: keySpan{1, -1, 2}, traits: writes, handle: whole(mset)},
	{name: "msetnx", arity: -3, keys: keySpan{1, -1, 2}, traits: writes, handle: whole(msetNX)},
	{name: "append", arity: 3, keys: oneKey, traits: writes, handle: func(s *Session, args []string) error { return s.count(s.keys.Append(args[0], args[1])) }},
}

// get waits its turn to copy only if the string proves to be long.
func get(s *Session, args []string) error {
	if isRow(args[0]) {
		return s.readRow(args[0], s.optional)
	}
	switch head, err := s.keys.GetRange(args[0], 0, protocol.BufferSize); {
	case len(head) > protocol.BufferSize:
		defer s.lockCopying()()
	case head != "" || err != nil:
		return s.optional(head, true, err)
	}
	return s.optional(s.keys.Get(args[0]))
}

func mget(s *Session, keys []string) error {
	texts, err := s.keys.MGet(keys...)
	if err != nil {
		return err
	}
	return s.each(keys, func(key string) error {
		if isRow(key) {
			return s.readRow(key, s.optional)
		}
		text, found := texts[key]
		return s.optional(text, found, nil)
	})
}

func strlen(s *Session, args []string) error {
	if isRow(args[0]) {
		return s.readRow(args[0], s.length)
	}
	return s.count(s.keys.StrLen(args[0]))
}

func getRange(s *Session, args []string) error {
	start, stop, err := parseSpan(args[1:])
	if err != nil {
		return err
	}
	part, err := s.keys.GetRange(args[0], start, stop)
	return s.optional(part, true, err)
}

func getDel(s *Session, args []string) error {
	if err := s.optional(s.keys.Get(args[0])); err != nil {
		return err
	}
	_, err := s.keys.Del(args[0])
	return err
}

func mset(s *Session, pairs []string) error {
	if len(pairs)%2 != 0 {
		return errArity("mset")
	}
	return s.ok(s.setAll(pairs))
}

func msetNX(s *Session, pairs []string) error {
	if len(pairs)%2 != 0 {
		return errArity("msetnx")
	}
	for i := 0; i < len(pairs); i += 2 {
		if n, err := s.keys.Exists(pairs[i]); n > 0 || err != nil {
			return s.flag(false, err)
		}
	}
	return s.flag(true, s.setAll(pairs))
}

func (s *Session) setAll(pairs []string) (err error) {
	for ; len(pairs) > 0 && err == nil; pairs = pairs[2:] {
		err = s.keys.Set(pairs[0], pairs[1], 0)
	}
	return err
}
