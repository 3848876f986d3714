//go:build !(linux || darwin || freebsd)

package fleetrig

import "time"

// Now falls back on the wall clock, which must not be set while a test runs.
func Now() time.Duration { return time.Duration(time.Now().UnixNano()) }
