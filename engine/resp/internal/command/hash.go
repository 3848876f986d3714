package command

import "github.com/freshet-cache/freshet/engine"

var hashCommands = []command{
	{name: "hset", arity: -4, keys: oneKey, traits: writes, handle: func(s *Session, args []string) error { return s.count(s.setFields(args)) }},
	{name: "hmset", arity: -4, keys: oneKey, traits: writes, handle: hmset},
	{name: "hsetnx", arity: 4, keys: oneKey, traits: writes, handle: whole(hsetNX)},
	{name: "hdel", arity: -3, keys: oneKey, traits: writes, handle: counting(engine.Keyspace.HDel)},
	{name: "hget", arity: 3, keys: oneKey, handle: func(s *Session, args []string) error { return s.optional(s.keys.HGet(args[0], args[1])) }},
	{name: "hmget", arity: -3, keys: oneKey, handle: whole(hmget)},
	{name: "hexists", arity: 3, keys: oneKey, handle: hexists},
	{name: "hstrlen", arity: 3, keys: oneKey, handle: func(s *Session, args []string) error { return s.length(s.keys.HGet(args[0], args[1])) }},
	{name: "hlen", arity: 2, keys: oneKey, handle: sizing(engine.Keyspace.HLen)},
	{name: "hgetall", arity: 2, keys: oneKey, traits: copies, handle: hgetAll},
	{name: "hkeys", arity: 2, keys: oneKey, traits: copies, handle: column(func(f engine.Field) string { return f.Name })},
	{name: "hvals", arity: 2, keys: oneKey, traits: copies, handle: column(func(f engine.Field) string { return f.Value })},
}

func (s *Session) setFields(args []string) (added int, err error) {
	if len(args)%2 == 0 {
		return 0, errArity(s.running.name)
	}
	fields := make([]engine.Field, len(args)/2)
	for i := range fields {
		fields[i] = engine.Field{Name: args[1+2*i], Value: args[2+2*i]}
	}
	return s.keys.HMSet(args[0], fields...)
}

func hmset(s *Session, args []string) error {
	_, err := s.setFields(args)
	return s.ok(err)
}

func hsetNX(s *Session, args []string) error {
	if _, found, err := s.keys.HGet(args[0], args[1]); found || err != nil {
		return s.flag(false, err)
	}
	return s.flag(s.keys.HSet(args[0], args[1], args[2]))
}

func hmget(s *Session, args []string) error {
	return s.each(args[1:], func(field string) error { return s.optional(s.keys.HGet(args[0], field)) })
}

func hexists(s *Session, args []string) error {
	_, found, err := s.keys.HGet(args[0], args[1])
	return s.flag(found, err)
}

func hgetAll(s *Session, args []string) error {
	fields, err := s.keys.HGetAll(args[0])
	s.out.Map(len(fields))
	for _, field := range fields {
		s.out.Strings(field.Name, field.Value)
	}
	return err
}

func column(part func(engine.Field) string) handler {
	return func(s *Session, args []string) error {
		fields, err := s.keys.HGetAll(args[0])
		s.out.Array(len(fields))
		for _, field := range fields {
			s.out.String(part(field))
		}
		return err
	}
}

func spellField(field engine.Field) []string { return []string{field.Name, field.Value} }
