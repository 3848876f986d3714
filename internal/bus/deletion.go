package bus

import (
	"context"
	"sync"
	"time"
)

// deletionTime is how long a server may take to remove the files of a stream that it calls gone.
const deletionTime = 500 * time.Millisecond

// deletions keeps a stream from being made again too soon. NATS 2.9 removes the
// old one's folder last, and with it the files of a new one, which then takes
// messages that nobody can read.
type deletions struct {
	mu sync.Mutex // guards missed
	// missed has each stream that has been seen, and when it was first missed since.
	missed map[string]time.Time
}

func (d *deletions) saw(stream string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.missed == nil {
		d.missed = make(map[string]time.Time)
	}
	d.missed[stream] = time.Time{}
}

// await returns once a stream that is missing may be created: at once, if it has never been seen.
func (d *deletions) await(ctx context.Context, stream string) error {
	d.mu.Lock()
	since, seen := d.missed[stream]
	if seen && since.IsZero() {
		since = time.Now()
		d.missed[stream] = since
	}
	d.mu.Unlock()
	select {
	case <-time.After(deletionTime - time.Since(since)):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
