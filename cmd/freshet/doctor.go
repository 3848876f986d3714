package main

import (
	"context"
	"errors"
	"os"

	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/cli"
	"github.com/freshet-cache/freshet/internal/render"
	"github.com/freshet-cache/freshet/internal/source"
)

func doctor() cli.Command {
	var src source.Source
	var name bus.Name
	return cli.Command{
		Name:    "doctor",
		Summary: "check a database's set-up, and print the fix for each finding",
		About: `Checks settings, grants, replica identity, cascades and retained WAL, and prints
the fix for each finding. It changes nothing. It exits with 1 if a feed with these
settings cannot work. Run it as the feed's user.

On PostgreSQL it checks for a durable slot, as freshet run has, if --slot or --name
is given or run's default slot exists; otherwise for a service's temporary one.`,
		Flags: append(sourceFlags(&src), slotFlag(&src), nameFlag(&name)),
		Run: func(ctx context.Context) error {
			findings, err := src.Diagnose(ctx, name)
			if ctx.Err() != nil {
				return errors.New("stopped before the checks were done")
			} else if err != nil {
				return err
			}
			works, err := render.Findings(os.Stdout, findings)
			if err == nil && !works {
				return errReported
			}
			return err
		},
	}
}
