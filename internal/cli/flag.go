package cli

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"strings"
)

// A Flag is an option.
type Flag struct {
	Name string
	// Value stands for the value in the help. A flag without one is a switch,
	// whose use means "true". Help may have several lines.
	Value, Help string
	Required    bool
	// Set is called for each use of the flag or, if there is none, with its
	// environment variable unless that is empty.
	Set func(string) error
}

var errHelp = flag.ErrHelp

// variable returns the name of the environment variable for f.
func (p Program) variable(f Flag) string {
	return strings.ToUpper(strings.ReplaceAll(p.Name+"_"+f.Name, "-", "_"))
}

func (p Program) setFlags(flags []Flag, args []string) error {
	given, err := parse(flags, args)
	if err != nil {
		return err
	}
	for _, f := range flags {
		origin, values := "--"+f.Name, given[f.Name]
		if inherited := p.Getenv(p.variable(f)); values == nil && inherited != "" {
			origin, values = p.variable(f), []string{inherited}
		}
		if values == nil && f.Required {
			return fmt.Errorf("give --%s or set %s", f.Name, p.variable(f))
		}
		for _, value := range values {
			if err := f.Set(value); err != nil {
				return fmt.Errorf("%s: %w", origin, err)
			}
		}
	}
	return nil
}

// parse returns the values in args by flag. The errors of package flag quote
// arguments, so its own give their place instead.
func parse(flags []Flag, args []string) (map[string][]string, error) {
	given := make(map[string][]string)
	set := flag.NewFlagSet("", flag.ContinueOnError)
	set.SetOutput(io.Discard)
	understood := 0
	var swallowed error
	for _, f := range flags {
		define := set.Func
		if f.Value == "" {
			define = set.BoolFunc
		}
		define(f.Name, "", func(value string) error {
			if strings.HasPrefix(value, "--") {
				swallowed = fmt.Errorf("--%s needs a value, and is followed by another flag", f.Name)
				return swallowed
			}
			given[f.Name], understood = append(given[f.Name], value), len(args)-set.NArg()
			return nil
		})
	}
	switch err := set.Parse(args); {
	case errors.Is(err, errHelp):
		return nil, err
	case swallowed != nil:
		return nil, swallowed
	case err != nil || set.NArg() > 0:
		return nil, fmt.Errorf("argument %d after the command is not one of its flags, or lacks its value", understood+1)
	}
	return given, nil
}
