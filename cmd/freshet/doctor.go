package main

import (
	"context"
	"errors"
	"os"

	"github.com/freshet-cache/freshet/internal/cli"
	"github.com/freshet-cache/freshet/internal/render"
	"github.com/freshet-cache/freshet/internal/source"
)

func doctor() cli.Command {
	var src source.Source
	return cli.Command{
		Name:    "doctor",
		Summary: "check a database's set-up, and print the fix for each finding",
		About: `Checks settings, grants, replica identity, cascades and retained WAL, and prints
the fix for each finding. It changes nothing. It exits with 1 if a feed with these
settings cannot work. Run it as the feed's user.`,
		Flags: append(sourceFlags(&src), cli.Flag{
			Name: "slot", Value: "NAME", Set: cli.Text(&src.Slot),
			Help: "PostgreSQL: the durable replication slot that the feed will use, if any.",
		}),
		Run: func(ctx context.Context) error {
			findings, err := src.Check(ctx)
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
