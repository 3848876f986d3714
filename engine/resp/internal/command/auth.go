package command

import (
	"crypto/sha256"
	"crypto/subtle"
	"strings"

	"github.com/freshet-cache/freshet/engine/resp/internal/number"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

const (
	// maxWrongPasswords keeps a pipeline from trying thousands on one connection.
	maxWrongPasswords = 5

	// redisVersion is what clients take the commands from.
	redisVersion = "7.0.0"
)

var authCommands = []command{
	{name: "auth", arity: -2, traits: beforeAuth | unlogged | notInMulti, handle: auth},
	{name: "hello", arity: -1, traits: beforeAuth | unlogged | notInMulti, handle: hello},
}

func auth(s *Session, args []string) error {
	switch {
	case len(args) > 2:
		return errSyntax
	case len(args) == 2:
		return s.ok(s.logIn(args[0], args[1]))
	case s.service.config.Password == "":
		return protocol.Error("ERR AUTH was given a password, but this listener has none (Options.Password)")
	}
	return s.ok(s.logIn("default", args[0]))
}

func (s *Session) logIn(user, password string) error {
	// Digests have one length, so the comparison does not betray the password's.
	given := sha256.Sum256([]byte(password))
	right := subtle.ConstantTimeCompare(given[:], s.service.password[:]) == 1
	if user == "default" && (right || s.service.config.Password == "") {
		s.authenticated = true
		return nil
	}
	s.wrongPasswords++
	s.over = s.wrongPasswords >= maxWrongPasswords
	return protocol.Error("WRONGPASS invalid username-password pair or user is disabled.")
}

func hello(s *Session, args []string) error {
	version := int64(2)
	if s.out.RESP3 {
		version = 3
	}
	if len(args) > 0 {
		var ok bool
		if version, ok = number.Int(args[0]); !ok {
			return protocol.Error("ERR Protocol version is not an integer or out of range")
		}
		if version != 2 && version != 3 {
			return protocol.Error("NOPROTO unsupported protocol version")
		}
		args = args[1:]
	}
	if err := s.introduce(args); err != nil {
		return err
	}
	s.out.RESP3 = version == 3
	s.out.Map(7)
	s.out.Strings("server", "freshet", "version", redisVersion, "proto")
	s.out.Int(version)
	s.out.String("id")
	s.out.Int(s.id)
	s.out.Strings("mode", "standalone", "role", "master", "modules")
	s.out.Array(0)
	return nil
}

// introduce carries out the options of HELLO.
func (s *Session) introduce(options []string) error {
	name := s.name
	var credentials []string
	for len(options) > 0 {
		switch option := strings.ToUpper(options[0]); {
		case option == "AUTH" && len(options) > 2:
			credentials, options = options[1:3], options[3:]
		case option == "SETNAME" && len(options) > 1:
			name, options = options[1], options[2:]
		default:
			return protocol.Error("ERR Syntax error in HELLO option")
		}
	}
	if credentials != nil {
		if err := s.logIn(credentials[0], credentials[1]); err != nil {
			return err
		}
	}
	if !s.authenticated {
		return errNoAuth
	}
	return s.rename(name)
}
