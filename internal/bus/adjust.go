package bus

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// adjust applies what is set in storage. A stream that refuses still works.
func (b *Bus) adjust(ctx context.Context, stream jetstream.Stream, storage Storage) {
	config := stream.CachedInfo().Config
	was := Storage{Replicas: config.Replicas, MaxAge: config.MaxAge, MaxBytes: config.MaxBytes}
	want := Storage{
		Replicas: cmp.Or(storage.Replicas, was.Replicas), MaxAge: cmp.Or(storage.MaxAge, was.MaxAge), MaxBytes: cmp.Or(storage.MaxBytes, was.MaxBytes),
	}
	if !b.Storage.Adjust || want == was || !b.adjustments.isDue(config.Name) {
		return
	}
	config.Replicas, config.MaxAge, config.MaxBytes = want.Replicas, want.MaxAge, want.MaxBytes
	if config.MaxAge > 0 {
		config.Duplicates = min(config.Duplicates, config.MaxAge)
	}
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	if _, err := b.JS.UpdateStream(ctx, config); err != nil {
		b.Log.WarnContext(ctx, "freshet: a stream keeps its old replicas and limits", "stream", config.Name, "error", err)
	}
}

// adjustments keeps an update that a stream refuses from being sent at every look.
type adjustments struct {
	mu    sync.Mutex // guards tried
	tried map[string]time.Time
}

func (a *adjustments) isDue(stream string) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	if time.Since(a.tried[stream]) < time.Minute {
		return false
	}
	if a.tried == nil {
		a.tried = make(map[string]time.Time)
	}
	a.tried[stream] = time.Now()
	return true
}
