package command

import (
	"strings"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/internal/annex"
)

var keyCommands = []command{
	{name: "del", arity: -2, keys: allKeys, traits: writes | knowsRows, handle: del},
	{name: "unlink", arity: -2, keys: allKeys, traits: writes | knowsRows, handle: del},
	{name: "exists", arity: -2, keys: allKeys, traits: knowsRows, handle: exists},
	{name: "type", arity: 2, keys: oneKey, traits: knowsRows, handle: typeOf},
	{name: "object", arity: -2, traits: hasSubcommands},
	{name: "object|encoding", arity: 3, handle: objectEncoding},
	{name: "memory", arity: -2, traits: hasSubcommands},
	{name: "memory|usage", arity: -3, handle: memoryUsage},
	{name: "dbsize", arity: 1, handle: func(s *Session, _ []string) error { return s.count(s.size()) }},
	{name: "flushall", arity: -1, traits: writes | notInMulti, handle: flushAll},
	{name: "flushdb", arity: -1, traits: writes | notInMulti, handle: flushAll},
}

func del(s *Session, keys []string) error { return s.tally(keys, s.keys.Del, s.service.deleteRows) }

func exists(s *Session, keys []string) error {
	return s.tally(keys, s.keys.Exists, s.service.countRows)
}

// tally replies with the sum of what two functions count, each among its kind of keys.
func (s *Session) tally(keys []string, inKeyspace func(...string) (int, error), inCaches func([]string) (int, error)) error {
	plain, rows := partition(keys)
	var n int
	if len(plain) > 0 {
		var err error
		if n, err = inKeyspace(plain...); err != nil || len(rows) == 0 {
			return s.count(n, err)
		}
	}
	inPlain := n
	return s.outside(func() error {
		inRows, err := inCaches(rows)
		return s.count(inPlain+inRows, err)
	})
}

func typeOf(s *Session, args []string) error {
	return s.inspect(args[0], func(info engine.KeyInfo) error {
		s.out.Status(string(info.Type))
		return nil
	})
}

func objectEncoding(s *Session, args []string) error {
	return s.inspect(args[0], func(info engine.KeyInfo) error {
		return s.optional(info.Encoding, info.Type != engine.TypeNone, nil)
	})
}

// memoryUsage only checks SAMPLES, since the engine knows every key's size.
func memoryUsage(s *Session, args []string) error {
	for options := args[1:]; len(options) > 0; options = options[2:] {
		if len(options) < 2 || !strings.EqualFold(options[0], "samples") {
			return errSyntax
		}
		if samples, err := parseInt(options[1]); err != nil {
			return err
		} else if samples < 0 {
			return errSyntax
		}
	}
	return s.inspect(args[0], func(info engine.KeyInfo) error {
		return replyIfFound(s, s.out.Int, info.Bytes, info.Type != engine.TypeNone, nil)
	})
}

// size counts what SCAN lists.
func (s *Session) size() (int, error) {
	n, err := s.keys.DBSize()
	for _, rows := range annex.RowsOf(s.service.store) {
		n += rows.Len()
	}
	return n, err
}

// flushAll leaves cached rows: dropping them all would send every read to the database at once.
func flushAll(s *Session, args []string) error {
	if len(args) > 1 || len(args) == 1 && !strings.EqualFold(args[0], "sync") && !strings.EqualFold(args[0], "async") {
		return errSyntax
	}
	return s.ok(s.service.store.FlushAll())
}
