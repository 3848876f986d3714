// Package cli runs a program of subcommands, each of whose flags can also be
// set in the environment. It knows nothing of what the commands do.
//
// None of its errors repeats an argument, since a misplaced one may be a password.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
)

// A Program is a set of commands.
type Program struct {
	Name, Summary string
	Commands      []Command
	// Getenv reads the environment, and Help receives the text of --help.
	Getenv func(string) string
	Help   io.Writer
}

// A Command is one subcommand.
type Command struct {
	Name string
	// Summary is its line in the program's help, and About opens its own.
	Summary, About string
	Flags          []Flag
	// Check, if set, refuses flags that make no sense together.
	Check func() error
	Run   func(context.Context) error
	// Actions, if there are any, run in the command's place. The first is the default.
	Actions []Command
}

// A UsageError says that the command line is wrong.
type UsageError struct{ error }

// Run runs the command that args name, or prints help.
func (p Program) Run(ctx context.Context, args []string) error {
	if len(args) > 0 && slices.Contains([]string{"help", "--help", "-help", "-h"}, args[0]) {
		if len(args) == 1 {
			return p.printHelp()
		}
		args = slices.Concat(args[1:min(len(args), 3)], []string{"--help"})
	}
	if len(args) == 0 {
		return UsageError{errors.Join(errors.New("no command was given"), p.printHelp())}
	}
	i := slices.IndexFunc(p.Commands, func(c Command) bool { return c.Name == args[0] })
	if i < 0 {
		return UsageError{fmt.Errorf("the first argument is not a command; see %s --help", p.Name)}
	}
	command, args := p.Commands[i].action(args[1:])
	err := p.setFlags(command.Flags, args)
	if err == nil && command.Check != nil {
		err = command.Check()
	}
	switch {
	case errors.Is(err, errHelp):
		return p.printCommandHelp(command)
	case err != nil:
		return UsageError{fmt.Errorf("%w; see %s %s --help", err, p.Name, command.Name)}
	}
	return command.Run(ctx)
}

// action returns what is to run, and the arguments that are left for it.
func (c Command) action(args []string) (Command, []string) {
	if len(c.Actions) == 0 {
		return c, args
	}
	for _, action := range c.Actions {
		if len(args) > 0 && args[0] == action.Name {
			action.Name = c.Name + " " + action.Name
			return action, args[1:]
		}
	}
	first := c.Actions[0]
	c.Flags, c.Check, c.Run = first.Flags, first.Check, first.Run
	return c, args
}
