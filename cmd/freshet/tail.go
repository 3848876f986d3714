package main

import (
	"context"
	"errors"
	"io"
	"os"
	"syscall"

	"github.com/freshet-cache/freshet/internal/cli"
	"github.com/freshet-cache/freshet/internal/render"
	"github.com/freshet-cache/freshet/internal/source"
)

func tail() cli.Command {
	var src source.Source
	var json bool
	return cli.Command{
		Name:    "tail",
		Summary: "print a database's changes as they come",
		About: `Prints a line for each change, with the values of the watched columns, until it
is interrupted. Logs go to standard error.

On PostgreSQL it creates a temporary replication slot and, without --publication,
a publication named freshet_…. It removes what it created when it exits.`,
		Flags: append(sourceFlags(&src), formatFlag(&json)),
		Run: func(ctx context.Context) error {
			ctx, stop := context.WithCancel(ctx)
			defer stop()
			printer := render.Printer{Out: pipe{os.Stdout, stop}, Format: render.Text}
			if json {
				printer.Format = render.JSON
			}
			return src.Tail(ctx, printer, render.Log{}.Logger(os.Stderr))
		},
	}
}

// A pipe calls closed when its reader has gone, as head does once it has seen enough.
type pipe struct {
	io.Writer
	closed func()
}

func (p pipe) Write(lines []byte) (int, error) {
	n, err := p.Writer.Write(lines)
	if errors.Is(err, syscall.EPIPE) {
		p.closed()
	}
	return n, err
}
