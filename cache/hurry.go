package cache

import (
	"context"
	"time"
)

// leastTierTime is what the shared tier gets even from a caller that is in a hurry.
const leastTierTime = 10 * time.Millisecond

// tierTime returns how long a caller can wait for the shared tier, if it has a
// deadline: a third of its time, so that the rest is the loader's. A loader's
// own context hides the deadlines of those who wait for it, so outer has them.
func tierTime(ctx context.Context, outer *load) (wait time.Duration, limited bool) {
	deadline, limited := callerDeadline(ctx, outer)
	return max(time.Until(deadline)/3, leastTierTime), limited
}

func callerDeadline(ctx context.Context, outer *load) (time.Time, bool) {
	deadline, limited := ctx.Deadline()
	if outer != nil {
		if theirs := outer.deadline.Load(); theirs != nil && time.Until(*theirs) > 0 && (!limited || theirs.Before(deadline)) {
			return *theirs, true
		}
	}
	return deadline, limited
}

// limitTier makes l give up on the shared tier in time for a caller that waits
// for it, until release is called.
func (l *load) limitTier(ctx context.Context, outer *load) (release func() bool) {
	deadline, limited := callerDeadline(ctx, outer)
	if !limited {
		return func() bool { return false }
	}
	for held := l.deadline.Load(); (held == nil || deadline.Before(*held)) && !l.deadline.CompareAndSwap(held, &deadline); {
		held = l.deadline.Load()
	}
	wait, _ := tierTime(ctx, outer)
	return time.AfterFunc(wait, l.hurry).Stop
}
