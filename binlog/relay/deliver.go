package relay

import (
	"context"
	"fmt"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/retry"
)

// A Target is a cache outside the process, from which [Deliver] deletes.
type Target interface {
	// Delete removes all that change may have made stale, which for binlog.OpTable
	// is the whole table and for binlog.OpAll everything. It is called up to 128
	// times at once, in any order, and may get a change again. An error, a panic
	// or the end of ctx is a failed try.
	Delete(ctx context.Context, change binlog.Change) error
}

// DeliverOptions describe one target. Only Name is required.
type DeliverOptions struct {
	// Name is that under which NATS keeps the target's place in the stream and its
	// retries: up to 32 lower-case letters, digits, hyphens and underscores.
	Name string
	// Tries is how often a delete is tried before it becomes a dead letter. The
	// default is 26, which with the default delays takes about 15 minutes.
	Tries int
	// The pauses between tries double from MinDelay to MaxDelay, less up to half
	// at random. The defaults are a second and a minute.
	MinDelay, MaxDelay time.Duration
	// Timeout bounds one try for a row; the default is 10 seconds. A change of a
	// table or of everything gets 30 times as long.
	Timeout time.Duration
	// OnDead, if set, gets each dead letter once it is stored, one at a time.
	// It should return quickly, since retries wait for it.
	OnDead func(DeadLetter)
}

// A DeadLetter is a delete that has failed its last try. It stays in NATS until
// "freshet deadletters" retries or purges it.
type DeadLetter struct {
	// ID names the letter to "freshet deadletters".
	ID     uint64
	Target string
	Change binlog.Change
	Tries  int
	// Time and Error are those of the last try. Error is cut to 256 bytes, and
	// holds row data if the target's errors do.
	Time  time.Time
	Error string
}

// Deliver hands each change of the database, and each invalidation of its rows
// by a service, to target, and retries those that fail. Of all processes that
// use one name, one delivers and the others stand by. See docs/targets.md.
//
// It fails at once if an option is wrong or NATS refuses the connection. Otherwise
// it goes on through every outage until ctx ends, and its error matches ctx's cause.
func Deliver(ctx context.Context, config Config, target Target, opts DeliverOptions) error {
	b, err := config.connect(ctx)
	if err != nil {
		return fmt.Errorf("relay: %w", err)
	}
	defer b.Close()
	inner := retry.Options{
		Name: opts.Name, Target: target, Create: config.NoSidecar,
		Tries: opts.Tries, MinDelay: opts.MinDelay, MaxDelay: opts.MaxDelay, Timeout: opts.Timeout,
	}
	if opts.OnDead != nil {
		inner.OnDead = func(letter retry.Letter) { opts.OnDead(DeadLetter(letter)) }
	}
	queue, err := retry.New(b, inner)
	if err == nil {
		err = queue.Run(ctx)
	}
	return fmt.Errorf("relay: %w", err)
}
