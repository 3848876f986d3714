package cli

import (
	"fmt"
	"io"
	"strings"
)

func (p Program) printHelp() error {
	var text strings.Builder
	fmt.Fprintf(&text, "%s\n\nUsage: %s COMMAND [flags]\n\nCommands:\n", p.Summary, p.Name)
	for _, c := range p.Commands {
		fmt.Fprintf(&text, "  %-12s %s\n", c.Name, c.Summary)
	}
	fmt.Fprintf(&text, "\n%s COMMAND --help describes a command and its flags.\n", p.Name)
	_, err := io.WriteString(p.Help, text.String())
	return err
}

func (p Program) printCommandHelp(c Command) error {
	var usage, flags strings.Builder
	if len(c.Actions) > 0 {
		var names []string
		flags.WriteString("\nActions, each with its own --help:\n")
		for _, action := range c.Actions {
			names = append(names, action.Name)
			fmt.Fprintf(&flags, "  %-12s %s\n", action.Name, action.Summary)
		}
		fmt.Fprintf(&usage, " [%s]", strings.Join(names, "|"))
	}
	for _, f := range c.Flags {
		form := strings.TrimSpace("--" + f.Name + " " + f.Value)
		if f.Required {
			usage.WriteString(" " + form)
		}
		fmt.Fprintf(&flags, "\n  %s, or %s\n", form, p.variable(f))
		for line := range strings.SplitSeq(f.Help, "\n") {
			fmt.Fprintf(&flags, "      %s\n", line)
		}
	}
	if len(c.Flags) > 0 {
		usage.WriteString(" [flags]")
	}
	_, err := fmt.Fprintf(p.Help, "Usage: %s %s%s\n\n%s\n%s", p.Name, c.Name, &usage, c.About, &flags)
	return err
}
