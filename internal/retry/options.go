package retry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/backoff"
	"github.com/freshet-cache/freshet/internal/bus"
)

// The defaults of Options, with which the tries span about 15 minutes.
const (
	DefaultTries    = 26
	DefaultMinDelay = time.Second
	DefaultMaxDelay = time.Minute
	DefaultTimeout  = 10 * time.Second
)

// longestDuration keeps sums and multiples of the options from overflowing.
const longestDuration = 24 * time.Hour

// A Target holds copies of rows. Delete is called concurrently.
type Target interface {
	// Delete removes what change has made stale.
	Delete(ctx context.Context, change binlog.Change) error
}

// Options describe one target. Name and Target are required.
type Options struct {
	// Name is the same in all processes that stand by for the target.
	Name   string
	Target Target
	// Wants, if set, picks the changes to deliver. It is not asked about binlog.OpAll.
	Wants func(binlog.Change) bool
	// Catalog, if set, is told of each catalog before the changes under it, and
	// before the first retry. Deletes of earlier changes may still be running.
	Catalog func(*binlog.Catalog)
	// Create lets the queue create the log, where no sidecar does.
	Create bool
	// Tries is how often a delete is tried before it becomes a dead letter.
	Tries int
	// The pauses between tries double from MinDelay to MaxDelay, less up to half at random.
	MinDelay, MaxDelay time.Duration
	// Timeout bounds one try for a row. A wider change gets 30 times as long.
	Timeout time.Duration
	// OnDead, if set, gets each dead letter once it is stored, one at a time.
	OnDead func(Letter)
}

func (o Options) withDefaults() (Options, error) {
	if err := checkName(o.Name); err != nil {
		return o, fmt.Errorf("option Name is wrong: %w", err)
	}
	if o.Target == nil {
		return o, errors.New("the target is nil")
	}
	if o.Tries < 0 {
		return o, errors.New("option Tries is negative; leave it zero for the default")
	}
	for name, value := range map[string]time.Duration{"MinDelay": o.MinDelay, "MaxDelay": o.MaxDelay, "Timeout": o.Timeout} {
		if value != 0 && value < time.Millisecond || value > longestDuration {
			return o, fmt.Errorf("option %s is %v; choose from 1ms to 24h, or zero for the default", name, value)
		}
	}
	o.Tries, o.Timeout = cmp.Or(o.Tries, DefaultTries), cmp.Or(o.Timeout, DefaultTimeout)
	o.MaxDelay = cmp.Or(o.MaxDelay, max(DefaultMaxDelay, o.MinDelay))
	if o.MinDelay = cmp.Or(o.MinDelay, min(DefaultMinDelay, o.MaxDelay)); o.MinDelay > o.MaxDelay {
		return o, errors.New("option MinDelay is longer than MaxDelay")
	}
	return o, nil
}

func checkName(target string) error {
	if target == "" {
		return errors.New("a target needs a name, under which its place and its retries are kept")
	}
	_, err := bus.ParseName(target)
	return err
}

// delay returns the pause after the given try, of which the first is 1.
func (o Options) delay(try int) time.Duration {
	const enoughDoublings = 32
	pauses := backoff.Backoff{Min: o.MinDelay, Max: o.MaxDelay}
	for range min(try-1, enoughDoublings) {
		pauses.Next()
	}
	return pauses.Next()
}
