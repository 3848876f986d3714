package command

import (
	"github.com/freshet-cache/freshet/engine/resp/internal/number"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

var slowlogCommands = []command{
	{name: "slowlog", arity: -2, traits: hasSubcommands},
	{name: "slowlog|get", arity: -2, handle: slowlogGet},
	{name: "slowlog|len", arity: 2, handle: func(s *Session, _ []string) error { return s.count(len(s.service.slow.Entries()), nil) }},
	{name: "slowlog|reset", arity: 2, traits: administers, handle: slowlogReset},
}

func slowlogGet(s *Session, args []string) error {
	if len(args) > 1 {
		return errArity("slowlog|get")
	}
	count := int64(10)
	if len(args) == 1 {
		var ok bool
		if count, ok = number.Int(args[0]); !ok || count < -1 {
			return protocol.Error("ERR count should be greater than or equal to -1")
		}
	}
	entries := s.service.slow.Entries()
	if count >= 0 {
		entries = entries[:min(count, int64(len(entries)))]
	}
	s.out.Array(len(entries))
	for _, e := range entries {
		s.out.Array(6)
		s.out.Int(e.ID)
		s.out.Int(e.At.Unix())
		s.out.Int(e.Took.Microseconds())
		s.out.Array(len(e.Args))
		s.out.Strings(e.Args...)
		s.out.Strings(e.Addr, e.Client)
	}
	return nil
}

func slowlogReset(s *Session, _ []string) error {
	s.service.slow.Reset()
	return s.ok(nil)
}
