package command

import (
	"fmt"
	"strings"

	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

const longestClientName = 256

var connectionCommands = []command{
	{name: "ping", arity: -1, handle: ping},
	{name: "echo", arity: 2, handle: ping},
	{name: "quit", arity: -1, traits: beforeAuth | controlsMulti, handle: quit},
	{name: "reset", arity: 1, traits: beforeAuth | controlsMulti, handle: reset},
	{name: "select", arity: 2, handle: selectDatabase},
	{name: "client", arity: -2, traits: hasSubcommands},
	{name: "client|id", arity: 2, handle: func(s *Session, _ []string) error { return s.integer(s.id, nil) }},
	{name: "client|getname", arity: 2, handle: func(s *Session, _ []string) error { return s.optional(s.name, s.name != "", nil) }},
	{name: "client|setname", arity: 3, handle: func(s *Session, args []string) error { return s.ok(s.rename(args[0])) }},
	{name: "client|setinfo", arity: 4, handle: func(s *Session, _ []string) error { return s.ok(nil) }},
	// Clients look for these words before they settle for a single server.
	{name: "cluster", arity: -2, handle: noCluster},
	{name: "readonly", arity: 1, handle: noCluster},
	{name: "readwrite", arity: 1, handle: noCluster},
}

func ping(s *Session, args []string) error {
	switch len(args) {
	case 0:
		s.out.Status("PONG")
	case 1:
		s.out.String(args[0])
	default:
		return errArity("ping")
	}
	return nil
}

func quit(s *Session, _ []string) error {
	s.over = true
	return s.ok(nil)
}

func reset(s *Session, _ []string) error {
	s.dropQueue()
	s.name, s.out.RESP3, s.authenticated = "", false, s.service.config.Password == ""
	s.out.Status("RESET")
	return nil
}

func selectDatabase(s *Session, args []string) error {
	index, err := parseInt(args[0])
	if err == nil && index != 0 {
		return protocol.Error("ERR DB index is out of range")
	}
	return s.ok(err)
}

func noCluster(*Session, []string) error {
	return protocol.Error("ERR This instance has cluster support disabled")
}

func (s *Session) rename(name string) error {
	if len(name) > longestClientName {
		return fmt.Errorf("a client's name may have %d bytes", longestClientName)
	}
	if strings.ContainsFunc(name, func(r rune) bool { return r < '!' || r > '~' }) {
		return protocol.Error("ERR Client names cannot contain spaces, newlines or special characters.")
	}
	s.name = name
	return nil
}
