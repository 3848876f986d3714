package command

import (
	"strings"
	"time"

	"github.com/freshet-cache/freshet/engine"
)

var assignCommands = []command{
	{name: "set", arity: -3, keys: oneKey, traits: writes, handle: set},
	{name: "setnx", arity: 3, keys: oneKey, traits: writes, handle: func(s *Session, args []string) error { return s.flag(s.keys.SetNX(args[0], args[1], 0)) }},
	{name: "setex", arity: 4, keys: oneKey, traits: writes, handle: inSeconds.set},
	{name: "psetex", arity: 4, keys: oneKey, traits: writes, handle: inMillis.set},
	{name: "getset", arity: 3, keys: oneKey, traits: writes, handle: whole(getSet)},
	{name: "getex", arity: -2, keys: oneKey, traits: writes, handle: whole(getEx)},
}

var timings = map[string]timing{"EX": inSeconds, "PX": inMillis, "EXAT": atSecond, "PXAT": atMilli}

// An assignment holds the options of SET or GETEX.
type assignment struct {
	nx, xx, get bool
	life        string // the option about the TTL, if there is one
	amount      string // its argument
}

func parseAssignment(options []string, isSet bool) (a assignment, err error) {
	for ; len(options) > 0; options = options[1:] {
		option := strings.ToUpper(options[0])
		_, timed := timings[option]
		switch {
		case isSet && option == "NX" && !a.xx:
			a.nx = true
		case isSet && option == "XX" && !a.nx:
			a.xx = true
		case isSet && option == "GET":
			a.get = true
		case a.life != "" && a.life != option:
			return a, errSyntax
		case isSet && option == "KEEPTTL", !isSet && option == "PERSIST":
			a.life = option
		case timed && len(options) > 1:
			a.life, a.amount, options = option, options[1], options[1:]
		default:
			return a, errSyntax
		}
	}
	return a, nil
}

// ttl returns what the engine's Set takes, unless the time is over already.
func (a assignment) ttl(s *Session) (ttl time.Duration, over bool, err error) {
	if t, timed := timings[a.life]; timed {
		ttl, err = t.ttl(s, a.amount, 1)
		return max(ttl, 0), ttl <= 0, err
	}
	if a.life == "KEEPTTL" {
		ttl = engine.KeepTTL
	}
	return ttl, false, nil
}

func set(s *Session, args []string) error {
	if len(args) == 2 {
		return s.ok(s.keys.Set(args[0], args[1], 0))
	}
	a, err := parseAssignment(args[2:], true)
	if err != nil {
		return err
	}
	return s.atomically(func() error { return s.assign(args[0], args[1], a) })
}

func getSet(s *Session, args []string) error {
	return s.assign(args[0], args[1], assignment{get: true})
}

func (s *Session) assign(key, text string, a assignment) error {
	ttl, over, err := a.ttl(s)
	if err == nil && a.get {
		err = s.optional(s.keys.Get(key))
	}
	stored := true
	switch {
	case err != nil:
	case a.nx:
		stored, err = s.keys.SetNX(key, text, ttl)
	case a.xx:
		stored, err = s.keys.SetXX(key, text, ttl)
	default:
		err = s.keys.Set(key, text, ttl)
	}
	if err == nil && stored && over {
		_, err = s.keys.Del(key)
	}
	if a.get {
		return err
	}
	return replyIfFound(s, s.out.Status, "OK", stored, err)
}

func (t timing) set(s *Session, args []string) error {
	ttl, err := t.ttl(s, args[1], 1)
	if err != nil {
		return err
	}
	return s.ok(s.keys.Set(args[0], args[2], ttl))
}

func getEx(s *Session, args []string) error {
	a, err := parseAssignment(args[1:], false)
	if err != nil {
		return err
	}
	text, found, err := s.keys.Get(args[0])
	switch {
	case !found || a.life == "":
	case a.life == "PERSIST":
		_, err = s.keys.Persist(args[0])
	default:
		var ttl time.Duration
		if ttl, _, err = a.ttl(s); err == nil {
			_, err = s.keys.Expire(args[0], ttl)
		}
	}
	return s.optional(text, found, err)
}
