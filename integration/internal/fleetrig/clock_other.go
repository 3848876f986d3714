//go:build !(linux || darwin || freebsd)

package fleetrig

import "time"

// now falls back on the wall clock, which must not be set while a test runs.
func now() instant { return time.Duration(time.Now().UnixNano()) }
