package clock

import "time"

// A Calendar converts deadlines to and from the wall clock, which is all that
// means anything to another process. It holds for as long as nobody sets that clock.
type Calendar struct {
	origin int64 // in Unix microseconds
}

// Calendar reads both clocks.
func (c Clock) Calendar() Calendar {
	now := time.Now()
	return Calendar{origin: now.UnixMicro() - now.Sub(c.origin).Microseconds()}
}

// UnixMicro returns zero for Never, and for nothing else.
func (c Calendar) UnixMicro(deadline int64) int64 {
	if deadline == Never {
		return 0
	}
	return max(c.origin+deadline/1000, 1)
}

// Deadline undoes UnixMicro, for any number.
func (c Calendar) Deadline(unixMicro int64) int64 {
	switch {
	case unixMicro == 0:
		return Never
	case unixMicro <= c.origin:
		return 0
	case unixMicro >= c.origin+Never/1000:
		return Never - 1
	}
	return (unixMicro - c.origin) * 1000
}
