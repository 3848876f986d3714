package command

import (
	"crypto/subtle"
	"math"
	"strings"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp/internal/number"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

var bitmapCommands = []command{
	{name: "getbit", arity: 3, keys: oneKey, handle: getBit},
	{name: "setbit", arity: 4, keys: oneKey, traits: writes, handle: setBit},
	{name: "bitcount", arity: -2, keys: oneKey, handle: bitCount},
	{name: "bitop", arity: -4, keys: keySpan{2, -1, 1}, traits: writes, handle: whole(bitOp)},
}

func parseOffset(text string) (int64, error) {
	offset, ok := number.Int(text)
	if !ok || offset < 0 || offset > math.MaxUint32 {
		return 0, protocol.Error("ERR bit offset is not an integer or out of range")
	}
	return offset, nil
}

func getBit(s *Session, args []string) error {
	offset, err := parseOffset(args[1])
	if err != nil {
		return err
	}
	return s.flag(s.keys.GetBit(args[0], offset))
}

func setBit(s *Session, args []string) error {
	offset, err := parseOffset(args[1])
	switch {
	case err != nil:
		return err
	case args[2] != "0" && args[2] != "1":
		return protocol.Error("ERR bit is not an integer or out of range")
	}
	return s.flag(s.keys.SetBit(args[0], offset, args[2] == "1"))
}

func bitCount(s *Session, args []string) error {
	key := args[0]
	if len(args) == 1 {
		return s.integer(s.keys.BitCount(key, 0, -1))
	}
	start, stop, inBits, err := parseBitRange(args[1:])
	switch {
	case err != nil:
		return s.keyFirst(key, engine.TypeString, err, func() error { return s.count(0, nil) })
	case inBits:
		return s.integer(s.keys.BitCount(key, start, stop))
	}
	return s.atomically(func() error {
		n, err := s.keys.StrLen(key)
		if err != nil {
			return s.count(0, err)
		}
		firstBit := func(index int64) int64 { return 8 * min(max(index, -int64(n)), int64(n)) }
		return s.integer(s.keys.BitCount(key, firstBit(start), firstBit(stop)+7))
	})
}

func parseBitRange(args []string) (start, stop int64, inBits bool, err error) {
	if len(args) != 2 && len(args) != 3 {
		return 0, 0, false, errSyntax
	}
	if start, err = parseInt(args[0]); err == nil {
		stop, err = parseInt(args[1])
	}
	if start < 0 && stop < start { // empty, whatever the unit
		return start, stop, true, err
	}
	if err == nil && len(args) == 3 {
		if inBits = strings.EqualFold(args[2], "bit"); !inBits && !strings.EqualFold(args[2], "byte") {
			err = errSyntax
		}
	}
	return start, stop, inBits, err
}

func bitOp(s *Session, args []string) error {
	dest, sources := args[1], args[2:]
	switch operation := strings.ToUpper(args[0]); {
	case operation == "AND":
		return s.count(s.keys.BitAnd(dest, sources...))
	case operation == "OR":
		return s.count(s.keys.BitOr(dest, sources...))
	case operation == "NOT" && len(sources) > 1:
		return protocol.Error("ERR BITOP NOT must be called with a single source key.")
	case operation == "NOT", operation == "XOR":
		return s.count(s.xor(dest, sources, operation == "NOT"))
	}
	return errSyntax
}

func (s *Session) xor(dest string, sources []string, invert bool) (length int, err error) {
	var result []byte
	for _, key := range sources {
		text, _, err := s.keys.Get(key)
		if err != nil {
			return 0, err
		}
		result = append(result, make([]byte, max(len(text)-len(result), 0))...)
		subtle.XORBytes(result, result, []byte(text))
	}
	if len(result) == 0 {
		_, err = s.keys.Del(dest)
		return 0, err
	}
	if invert {
		for i := range result {
			result[i] = ^result[i]
		}
	}
	return len(result), s.keys.Set(dest, string(result), 0)
}
