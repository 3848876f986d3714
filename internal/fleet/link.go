package fleet

import (
	"context"
	"time"

	"github.com/freshet-cache/freshet/binlog"
)

// A Link is a cache's way to the other services.
type Link interface {
	// HasLog reports whether a sidecar feeds the stream from a database's log.
	HasLog() bool
	// KeepIn moves the queue of unsent invalidations into dir, and takes over
	// what an earlier process left there.
	KeepIn(dir string) error
	// Publish sends invalidations to the others, or queues them for retries.
	// With an error they are queued too, but not on disk.
	Publish(ctx context.Context, invalidations []Invalidation) (queued bool, err error)
	// Queued returns the number of invalidations that wait for a retry.
	Queued() int
	// Barrier is binlog.Feed's, with more to say. It also covers the
	// invalidations that were published before it.
	Barrier(ctx context.Context, request Request) (Answer, error)
}

// A Request asks for a barrier.
type Request struct {
	// Patience is how long the barrier may wait to share a query with others.
	Patience time.Duration
	// Shared asks the sidecar to keep the shared tier fresh.
	Shared bool
}

// An Answer comes with a barrier that has passed.
type Answer struct {
	// Shared is set if the sidecar keeps a shared tier fresh.
	Shared bool
}

// A Port gives a feed that embeds it a Link, and no exported method.
type Port struct {
	to Link
}

// NewPort returns the Port of link.
func NewPort(link Link) Port { return Port{to: link} }

func (p Port) link() Link { return p.to }

// LinkOf returns the Link of feed, or nil if it has none.
func LinkOf(feed binlog.Feed) Link {
	if port, ok := feed.(interface{ link() Link }); ok {
		return port.link()
	}
	return nil
}

// A Member is a binlog.Sink that takes the stream as it is.
type Member interface {
	Take(step Step)
}

// A Step is one message of the stream, or a jump over some.
type Step struct {
	// Batch has a catalog if that is new, and says that everything changed after a jump.
	binlog.Batch
	Invalidations []Invalidation
	// Own is set if this process published the invalidations.
	Own bool
	// Jumped is set if the step does not follow the one before, and Lost if that
	// is because the stream has lost messages that had been read.
	Jumped, Lost bool
	Place        Place
}

// A Place orders steps. Of two in one stream, the later has the higher stamp.
// If the stream loses its tail, that holds again from the sidecar's next message on.
type Place struct {
	Stream string
	Stamp  uint64
}
