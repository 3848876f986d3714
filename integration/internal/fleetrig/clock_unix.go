//go:build linux || darwin || freebsd

package fleetrig

import (
	"time"

	"golang.org/x/sys/unix"
)

// Now reads a clock that all processes share. Go's own counts from each one's start.
func Now() time.Duration {
	var ts unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_MONOTONIC, &ts); err != nil {
		panic(err)
	}
	return time.Duration(ts.Nano())
}
