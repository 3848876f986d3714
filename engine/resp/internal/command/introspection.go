package command

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/freshet-cache/freshet/engine/resp/internal/glob"
)

var introspectionCommands = []command{
	{name: "command", arity: -1, traits: hasSubcommands, handle: commandInfo},
	{name: "command|info", arity: -2, handle: commandInfo},
	{name: "command|count", arity: 2, handle: func(s *Session, _ []string) error { return s.count(len(commandNames()), nil) }},
	{name: "command|list", arity: 2, handle: func(s *Session, _ []string) error { return s.array(commandNames(), nil) }},
	{name: "command|docs", arity: -2, handle: commandDocs},
	{name: "config", arity: -2, traits: hasSubcommands},
	{name: "config|get", arity: -3, handle: unlocked(configGet)},
}

func commandNames() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(commands)), func(name string) bool { return commands[name].nameWords() > 1 })
}

func commandInfo(s *Session, names []string) error {
	if len(names) == 0 {
		names = commandNames()
	}
	s.out.Array(len(names))
	for _, name := range names {
		if c := find("", name); c != nil {
			s.describe(c)
		} else {
			s.out.Null()
		}
	}
	return nil
}

func (s *Session) describe(c *command) {
	s.out.Array(10)
	s.out.String(c.name)
	s.out.Int(int64(c.arity))
	switch {
	case c.is(writes):
		s.out.Set(1)
		s.out.Status("write")
	case c.keys.first > 0:
		s.out.Set(1)
		s.out.Status("readonly")
	default:
		s.out.Set(0)
	}
	for _, place := range []int{c.keys.first, c.keys.last, c.keys.step} {
		s.out.Int(int64(place))
	}
	for range 4 { // categories, tips, key specifications and subcommands
		s.out.Array(0)
	}
}

// commandDocs fails on purpose: redis-cli then shows the hints that it was built with.
func commandDocs(*Session, []string) error {
	return errors.New("this listener has no documentation of commands")
}

func configGet(s *Session, patterns []string) error {
	for _, pattern := range patterns {
		if err := checkPattern(pattern); err != nil {
			return err
		}
	}
	config, opts := s.service.config, s.service.store.Options()
	var rules []string
	for _, rule := range opts.SnapshotRules {
		rules = append(rules, fmt.Sprint(int64(rule.After.Seconds()), rule.Changes))
	}
	var found []string
	for _, setting := range [][]string{
		{"appendfsync", fsyncNames[opts.Fsync]},
		{"appendonly", either(s.service.durable, "yes", "no")},
		{"databases", "1"},
		{"maxclients", strconv.Itoa(config.MaxConnections)},
		{"maxmemory", strconv.FormatInt(opts.MaxBytes, 10)},
		{"maxmemory-policy", evictionNames[opts.Eviction]},
		{"proto-max-bulk-len", strconv.Itoa(config.Limits.Bytes)},
		{"save", strings.Join(rules, " ")},
		{"slowlog-log-slower-than", strconv.FormatInt(config.SlowThreshold.Microseconds(), 10)},
	} {
		if slices.ContainsFunc(patterns, func(pattern string) bool { return glob.Match(strings.ToLower(pattern), setting[0]) }) {
			found = append(found, setting...)
		}
	}
	s.out.Map(len(found) / 2)
	s.out.Strings(found...)
	return nil
}
