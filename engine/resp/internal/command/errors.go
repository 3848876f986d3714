package command

import (
	"errors"
	"strings"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

// Where Redis has the same error, the text is Redis's: clients match on it.
const (
	errSyntax     protocol.Error = "ERR syntax error"
	errNotInteger protocol.Error = "ERR value is not an integer or out of range"
	errNotFloat   protocol.Error = "ERR value is not a valid float"
	errWrongType  protocol.Error = "WRONGTYPE Operation against a key holding the wrong kind of value"
	errNoAuth     protocol.Error = "NOAUTH Authentication required."
	errReadOnly   protocol.Error = "READONLY this listener changes nothing (Options.ReadOnly)"
)

func errArity(name string) protocol.Error {
	return protocol.Error("ERR wrong number of arguments for '" + name + "' command")
}

func replyFor(err error) protocol.Error {
	if reply, ok := errors.AsType[protocol.Error](err); ok {
		return reply
	}
	switch {
	case errors.Is(err, engine.ErrWrongType):
		return errWrongType
	case errors.Is(err, engine.ErrOverflow):
		return "ERR increment or decrement would overflow"
	case errors.Is(err, engine.ErrFull):
		return protocol.Error("OOM " + err.Error())
	}
	return protocol.Error("ERR " + err.Error())
}

func withoutKind(err protocol.Error) protocol.Error {
	_, text, _ := strings.Cut(string(err), " ")
	return protocol.Error(text)
}

// reword gives one error of the engine the text that a command has for it.
func reword(err, from error, to protocol.Error) error {
	if errors.Is(err, from) {
		return to
	}
	return err
}

// has reports whether key exists, and fails if its type is another than want.
func (s *Session) has(key string, want engine.Type) (bool, error) {
	info, err := s.keys.Inspect(key)
	if err == nil && info.Type != want && info.Type != engine.TypeNone {
		err = errWrongType
	}
	return info.Type == want, err
}

// keyFirst answers a bad argument of a command that looks at its key before its
// arguments: only a key of the right type gets as far as fault.
func (s *Session) keyFirst(key string, want engine.Type, fault error, absent func() error) error {
	switch found, err := s.has(key, want); {
	case err != nil:
		return err
	case found:
		return fault
	}
	return absent()
}
