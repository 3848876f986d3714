package main

import (
	"context"
	"fmt"
	"os"

	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/cli"
	"github.com/freshet-cache/freshet/internal/render"
	"github.com/freshet-cache/freshet/internal/source"
)

func remove() cli.Command {
	var src source.Source
	var name bus.Name
	return cli.Command{
		Name:    "remove",
		Summary: "drop the replication slot and the publication that run made",
		About: `Drops what freshet run created in PostgreSQL, so that the server stops retaining
WAL for it. Stop the sidecars first, and give the flags that they had: the slot's
name follows from --name, and the publication's from the role and --tables.
The streams in NATS stay.`,
		Flags: append(sourceFlags(&src), slotFlag(&src), nameFlag(&name)),
		Check: src.Validate,
		Run: func(ctx context.Context) error {
			src.DefaultSlot(name)
			said, err := src.Remove(ctx)
			if err == nil {
				_, err = fmt.Fprintln(os.Stdout, render.Lines(said))
			}
			return err
		},
	}
}
