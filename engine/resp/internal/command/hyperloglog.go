package command

import (
	"errors"

	"github.com/freshet-cache/freshet/engine/internal/hyperloglog"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

var hyperLogLogCommands = []command{
	{name: "pfadd", arity: -2, keys: oneKey, traits: writes, handle: pfAdd},
	{name: "pfcount", arity: -2, keys: allKeys, handle: pfCount},
	{name: "pfmerge", arity: -2, keys: allKeys, traits: writes, handle: pfMerge},
}

func pfAdd(s *Session, args []string) error {
	return explainString(s.flag(s.keys.PFAdd(args[0], args[1:]...)))
}

func pfCount(s *Session, keys []string) error {
	n, err := s.keys.PFCount(keys...)
	return explainString(s.integer(int64(n), err))
}

func pfMerge(s *Session, keys []string) error {
	return explainString(s.ok(s.keys.PFMerge(keys[0], keys[1:]...)))
}

// explainString tells a string that is no HyperLogLog from a key of another type.
func explainString(err error) error {
	switch {
	case errors.Is(err, hyperloglog.ErrCorrupt):
		return protocol.Error("INVALIDOBJ Corrupted HLL object detected")
	case errors.Is(err, hyperloglog.ErrNotHLL):
		return protocol.Error("WRONGTYPE Key is not a valid HyperLogLog string value.")
	}
	return err
}
