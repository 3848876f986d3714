package main

import (
	"context"
	"os"

	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/cli"
	"github.com/freshet-cache/freshet/internal/daemon"
	"github.com/freshet-cache/freshet/internal/render"
	"github.com/freshet-cache/freshet/internal/status"
)

func showStatus() cli.Command {
	var nats daemon.NATS
	var json bool
	return cli.Command{
		Name:    "status",
		Summary: "show the sidecars' health, lag, retained WAL and queues",
		About: `Asks every sidecar of one name, through NATS, and prints what each says. It exits
with 1 unless one of them is a healthy leader.`,
		Flags: toolFlags(&nats, &json),
		Check: func() error { return checkNATS(&nats) },
		Run: func(ctx context.Context) error {
			write := render.Status
			if json {
				write = render.StatusJSON
			}
			return nats.Visit(ctx, func(b *bus.Bus) error {
				reports, err := status.Ask(ctx, b)
				if err != nil {
					return err
				}
				if err := write(os.Stdout, string(b.Name), reports); err != nil || status.Led(reports) {
					return err
				}
				return errReported
			})
		},
	}
}
