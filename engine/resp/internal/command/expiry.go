package command

import (
	"math"
	"strings"
	"time"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

// A timing is one of the four ways to spell the end of a key's life.
type timing struct {
	millis   int64 // in its unit
	absolute bool
}

var (
	inSeconds = timing{millis: 1000}
	inMillis  = timing{millis: 1}
	atSecond  = timing{millis: 1000, absolute: true}
	atMilli   = timing{millis: 1, absolute: true}
)

var expiryCommands = []command{
	{name: "expire", arity: -3, keys: oneKey, traits: writes, handle: inSeconds.expire},
	{name: "pexpire", arity: -3, keys: oneKey, traits: writes, handle: inMillis.expire},
	{name: "expireat", arity: -3, keys: oneKey, traits: writes, handle: atSecond.expire},
	{name: "pexpireat", arity: -3, keys: oneKey, traits: writes, handle: atMilli.expire},
	{name: "ttl", arity: 2, keys: oneKey, traits: knowsRows, handle: inSeconds.tell},
	{name: "pttl", arity: 2, keys: oneKey, traits: knowsRows, handle: inMillis.tell},
	{name: "expiretime", arity: 2, keys: oneKey, traits: knowsRows, handle: atSecond.tell},
	{name: "pexpiretime", arity: 2, keys: oneKey, traits: knowsRows, handle: atMilli.tell},
	{name: "persist", arity: 2, keys: oneKey, traits: writes, handle: func(s *Session, args []string) error { return s.flag(s.keys.Persist(args[0])) }},
}

// ttl returns the time from now until what text spells, which must be at least least.
func (t timing) ttl(s *Session, text string, least int64) (time.Duration, error) {
	n, err := parseInt(text)
	if err != nil {
		return 0, err
	}
	now := s.now()
	if n < least || n > math.MaxInt64/t.millis || n < math.MinInt64/t.millis || !t.absolute && n*t.millis > math.MaxInt64-now.UnixMilli() {
		return 0, protocol.Error("ERR invalid expire time in '" + s.running.name + "' command")
	}
	const longest = math.MaxInt64 / int64(time.Millisecond)
	millis := min(max(n*t.millis, 0), longest)
	if t.absolute {
		return time.UnixMilli(millis).Sub(now), nil
	}
	return time.Duration(millis) * time.Millisecond, nil
}

// conditions are the options NX, XX, GT and LT.
type conditions struct{ nx, xx, gt, lt bool }

// take reports whether option is one of them.
func (c *conditions) take(option string) bool {
	switch strings.ToUpper(option) {
	case "NX":
		c.nx = true
	case "XX":
		c.xx = true
	case "GT":
		c.gt = true
	case "LT":
		c.lt = true
	default:
		return false
	}
	return true
}

func parseExpireOptions(options []string) (c conditions, err error) {
	for _, option := range options {
		if !c.take(option) {
			return c, protocol.Error("ERR Unsupported option " + option)
		}
	}
	switch {
	case c.nx && (c.xx || c.gt || c.lt):
		err = protocol.Error("ERR NX and XX, GT or LT options at the same time are not compatible")
	case c.gt && c.lt:
		err = protocol.Error("ERR GT and LT options at the same time are not compatible")
	}
	return c, err
}

// allowTTL compares to the millisecond, as Redis does.
func (c conditions) allowTTL(old, ttl time.Duration) bool {
	if old == 0 {
		return !c.xx && !c.gt
	}
	gain := (max(ttl, 0) - old).Round(time.Millisecond)
	return !c.nx && (!c.gt || gain > 0) && (!c.lt || gain < 0 || ttl <= 0)
}

func (t timing) expire(s *Session, args []string) error {
	when, err := parseExpireOptions(args[2:])
	if err != nil {
		return err
	}
	return s.atomically(func() error {
		ttl, err := t.ttl(s, args[1], math.MinInt64)
		if err != nil {
			return err
		}
		info, err := s.keys.Inspect(args[0])
		if err != nil || !when.allowTTL(info.TTL, ttl) {
			return s.flag(false, err)
		}
		return s.flag(s.keys.Expire(args[0], ttl))
	})
}

func (t timing) tell(s *Session, args []string) error {
	return s.inspect(args[0], func(info engine.KeyInfo) error {
		switch {
		case info.Type == engine.TypeNone:
			return s.integer(-2, nil)
		case info.TTL == 0:
			return s.integer(-1, nil)
		}
		millis := info.TTL.Round(time.Millisecond).Milliseconds()
		if t.absolute {
			millis = s.now().Add(info.TTL).Round(time.Millisecond).UnixMilli()
		}
		return s.integer((millis+t.millis/2)/t.millis, nil)
	})
}
