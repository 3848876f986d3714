package command

import (
	"fmt"
	"slices"
	"strings"

	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

// A handler gets the arguments after the command's name. If it returns an error,
// that replaces whatever it has replied.
type handler func(s *Session, args []string) error

type command struct {
	name   string // in lower case; "parent|child" for a subcommand
	arity  int    // the number of words with the name, or minus their least number
	keys   keySpan
	traits trait
	handle handler // nil if there is nothing but subcommands
}

// A keySpan tells which words are keys. A negative last counts from the end.
type keySpan struct{ first, last, step int }

var (
	oneKey  = keySpan{1, 1, 1}
	twoKeys = keySpan{1, 2, 1}
	allKeys = keySpan{1, -1, 1}
)

type trait uint16

const (
	writes        trait = 1 << iota
	administers         // changes no key, but is refused in read-only mode too
	copies              // may take a whole collection out of the store
	knowsRows           // takes the keys of cached rows
	beforeAuth          // needs no password
	unlogged            // never enters the slow log
	controlsMulti       // runs at once inside MULTI
	notInMulti
	hasSubcommands
)

const longestName = 32

// commands is filled by init, as COMMAND refers to it.
var commands = map[string]*command{}

func init() {
	all := slices.Concat(
		connectionCommands, authCommands, multiCommands, introspectionCommands, infoCommands, slowlogCommands, saveCommands,
		keyCommands, scanCommands, expiryCommands, stringCommands, assignCommands, counterCommands, bitmapCommands,
		hashCommands, listCommands, setCommands, sortedSetCommands, rangeCommands, hyperLogLogCommands,
	)
	for i := range all {
		commands[all[i].name] = &all[i]
	}
}

func (c *command) is(traits trait) bool { return c.traits&traits != 0 }

func (c *command) nameWords() int { return 1 + strings.Count(c.name, "|") }

// lookUp returns the command also with an error, if that is about its arity. No
// error repeats an argument, which may be a password.
func lookUp(words []string) (request, error) {
	c := find("", words[0])
	if c == nil || c.nameWords() > 1 {
		return request{}, protocol.Error(fmt.Sprintf("ERR unknown command '%.128s'", words[0]))
	}
	if c.is(hasSubcommands) && len(words) > 1 {
		parent := c.name
		if c = find(parent+"|", words[1]); c == nil {
			return request{}, protocol.Error(fmt.Sprintf("ERR unknown subcommand '%.128s' of %s", words[1], strings.ToUpper(parent)))
		}
	}
	if len(words) != c.arity && (c.arity > 0 || len(words) < -c.arity) {
		return request{command: c}, errArity(c.name)
	}
	return request{command: c, words: words}, nil
}

// find allocates nothing.
func find(prefix, word string) *command {
	if len(prefix)+len(word) > longestName {
		return nil
	}
	name := append(append(make([]byte, 0, longestName), prefix...), word...)
	for i, c := range name {
		if 'A' <= c && c <= 'Z' {
			name[i] += 'a' - 'A'
		}
	}
	return commands[string(name)]
}

func (r request) namesRow() bool {
	last := r.keys.last
	if last < 0 {
		last += len(r.words)
	}
	for i := r.keys.first; i > 0 && i <= last; i += r.keys.step {
		if isRow(r.words[i]) {
			return true
		}
	}
	return false
}
