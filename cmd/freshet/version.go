package main

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/freshet-cache/freshet/internal/cli"
)

// release is set by the linker in make dist and the Dockerfile, where Go may know no version.
var release string

func version() cli.Command {
	return cli.Command{
		Name:    "version",
		Summary: "print the version",
		About:   "Prints the version of Freshet, that of Go, and the platform.",
		Run: func(context.Context) error {
			var module string
			if build, ok := debug.ReadBuildInfo(); ok {
				module = build.Main.Version
			}
			_, err := fmt.Printf("freshet %s %s %s/%s\n", cmp.Or(release, module, "(devel)"), runtime.Version(), runtime.GOOS, runtime.GOARCH)
			return err
		},
	}
}
