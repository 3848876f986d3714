package command

import (
	"math/rand/v2"
	"strings"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

var setCommands = []command{
	{name: "sadd", arity: -3, keys: oneKey, traits: writes, handle: counting(engine.Keyspace.SAdd)},
	{name: "srem", arity: -3, keys: oneKey, traits: writes, handle: counting(engine.Keyspace.SRem)},
	{name: "smove", arity: 4, keys: twoKeys, traits: writes, handle: whole(smove)},
	{name: "spop", arity: -2, keys: oneKey, traits: writes, handle: whole(spop)},
	{name: "scard", arity: 2, keys: oneKey, handle: sizing(engine.Keyspace.SCard)},
	{name: "sismember", arity: 3, keys: oneKey, handle: func(s *Session, args []string) error { return s.flag(s.keys.SIsMember(args[0], args[1])) }},
	{name: "smismember", arity: -3, keys: oneKey, handle: whole(smIsMember)},
	{name: "smembers", arity: 2, keys: oneKey, traits: copies, handle: func(s *Session, args []string) error { return s.members(s.keys.SMembers(args[0])) }},
	{name: "sinter", arity: -2, keys: allKeys, traits: copies, handle: algebra(engine.Keyspace.SInter).reply},
	{name: "sunion", arity: -2, keys: allKeys, traits: copies, handle: algebra(engine.Keyspace.SUnion).reply},
	{name: "sdiff", arity: -2, keys: allKeys, traits: copies, handle: algebra(engine.Keyspace.SDiff).reply},
	{name: "sinterstore", arity: -3, keys: allKeys, traits: writes, handle: whole(algebra(engine.Keyspace.SInter).store)},
	{name: "sunionstore", arity: -3, keys: allKeys, traits: writes, handle: whole(algebra(engine.Keyspace.SUnion).store)},
	{name: "sdiffstore", arity: -3, keys: allKeys, traits: writes, handle: whole(algebra(engine.Keyspace.SDiff).store)},
	{name: "sintercard", arity: -3, traits: copies, handle: sinterCard},
}

// An algebra makes one set of several.
type algebra func(engine.Keyspace, ...string) ([]string, error)

func (combine algebra) reply(s *Session, keys []string) error {
	return s.members(combine(s.keys, keys...))
}

func (combine algebra) store(s *Session, keys []string) error {
	members, err := combine(s.keys, keys[1:]...)
	if err != nil {
		return err
	}
	return replace(s, keys[0], members, s.keys.SAdd)
}

// replace makes key a collection of elements, and replies with their number.
func replace[T any](s *Session, key string, elements []T, add func(string, ...T) (int, error)) error {
	if _, err := s.keys.Del(key); err != nil || len(elements) == 0 {
		return s.count(0, err)
	}
	return s.count(add(key, elements...))
}

func sinterCard(s *Session, args []string) error {
	n, err := parseCount(args[0])
	switch {
	case err != nil || n == 0:
		return protocol.Error("ERR numkeys should be greater than 0")
	case n >= len(args):
		return protocol.Error("ERR Number of keys can't be greater than number of args")
	}
	limit := 0
	for options := args[1+n:]; len(options) > 0; options = options[2:] {
		if len(options) < 2 || !strings.EqualFold(options[0], "limit") {
			return errSyntax
		}
		if limit, err = parseCount(options[1]); err != nil {
			return protocol.Error("ERR LIMIT can't be negative")
		}
	}
	members, err := s.keys.SInter(args[1 : 1+n]...)
	if limit > 0 {
		return s.count(min(len(members), limit), err)
	}
	return s.count(len(members), err)
}

func smIsMember(s *Session, args []string) error {
	return s.each(args[1:], func(member string) error { return s.flag(s.keys.SIsMember(args[0], member)) })
}

func smove(s *Session, args []string) error {
	source, dest, member := args[0], args[1], args[2]
	if found, err := s.has(source, engine.TypeSet); !found {
		return s.flag(false, err)
	}
	if _, err := s.has(dest, engine.TypeSet); err != nil {
		return err
	}
	if source == dest {
		return s.flag(s.keys.SIsMember(source, member))
	}
	removed, err := s.keys.SRem(source, member)
	if removed > 0 {
		_, err = s.keys.SAdd(dest, member)
	}
	return s.count(removed, err)
}

func spop(s *Session, args []string) error {
	switch len(args) {
	case 1:
		popped, err := s.popMembers(args[0], 1)
		return s.optional(strings.Join(popped, ""), len(popped) > 0, err)
	case 2:
		n, err := parseCount(args[1])
		if err != nil {
			return err
		}
		return s.members(s.popMembers(args[0], n))
	}
	return errSyntax
}

// popMembers draws from pages of a scan that starts anywhere, so that its time
// does not grow with the set. Each page is removed before the next is read.
func (s *Session) popMembers(key string, n int) (popped []string, err error) {
	size, err := s.keys.SCard(key)
	for cursor := uint64(rand.Uint32()); err == nil && len(popped) < min(n, size); {
		var page []string
		if page, cursor, err = s.keys.SScan(key, cursor); err != nil {
			break
		}
		rand.Shuffle(len(page), func(i, j int) { page[i], page[j] = page[j], page[i] })
		page = page[:min(len(page), n-len(popped))]
		popped = append(popped, page...)
		_, err = s.keys.SRem(key, page...)
	}
	return popped, err
}

func spellMember(member string) []string { return []string{member} }
