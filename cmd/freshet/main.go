// Freshet is the sidecar that publishes a database's changes, and its tools. See
// docs/command.md, or run freshet --help.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/freshet-cache/freshet/internal/cli"
	"github.com/freshet-cache/freshet/internal/render"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

// errReported fails a command whose output has said why.
var errReported = errors.New("see the output")

func main() {
	ctx, restore := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, restore) // a second signal ends the process at once
	signal.Ignore(syscall.SIGPIPE)  // a closed pipe must leave time to clean up

	program := cli.Program{
		Name:     "freshet",
		Summary:  "Freshet keeps caches fresh from the change log of PostgreSQL, MySQL or MariaDB.",
		Commands: []cli.Command{run(), showStatus(), deadLetters(), remove(), doctor(), tail(), version()},
		Getenv:   os.Getenv,
		Help:     os.Stdout,
	}
	err := program.Run(ctx, os.Args[1:])
	if err == nil {
		return
	}
	if !errors.Is(err, errReported) {
		fmt.Fprintln(os.Stderr, "freshet:", render.Error(err))
	}
	if errors.As(err, new(cli.UsageError)) {
		os.Exit(exitUsage)
	}
	os.Exit(exitFailure)
}
