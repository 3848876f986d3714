package bus

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// The defaults of Storage.
const (
	DefaultMaxAge   = 24 * time.Hour
	DefaultMaxBytes = 256 << 20
)

// ErrNoStream reports that nobody has created the database's stream.
var ErrNoStream = errors.New("the stream does not exist")

// Storage describes the streams. A field that is zero gets its default in a new
// stream, and leaves one that exists as it is.
type Storage struct {
	// Adjust applies the other fields to streams that exist, too.
	Adjust bool
	// Replicas is by default that of the log, or 1.
	Replicas int
	// MaxAge and MaxBytes bound the log, which drops its oldest messages.
	MaxAge   time.Duration
	MaxBytes int64
}

// Stream looks up a stream. Its error matches ErrNoStream if there is none.
func (b *Bus) Stream(ctx context.Context, name string) (jetstream.Stream, error) {
	if !b.Conn.IsConnected() {
		return nil, ErrDisconnected
	}
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	stream, err := b.JS.Stream(ctx, name)
	switch {
	case errors.Is(err, jetstream.ErrStreamNotFound):
		err = ErrNoStream
	case errors.Is(err, nats.ErrNoResponders), errors.Is(err, jetstream.ErrJetStreamNotEnabled):
		err = errors.New("JetStream does not answer; start nats-server with -js, and enable it for the account")
	case err == nil && stream.CachedInfo().Cluster != nil && stream.CachedInfo().Config.Replicas > 1 && stream.CachedInfo().Cluster.Leader == "":
		err = errors.New("it has no leader") // and the replica that answered may be behind
	}
	if err != nil {
		return nil, fmt.Errorf("stream %s: %w", name, err)
	}
	b.deletions.saw(name)
	return stream, nil
}

// EnsureStream creates a stream on disk unless it exists.
func (b *Bus) EnsureStream(ctx context.Context, config jetstream.StreamConfig) (jetstream.Stream, error) {
	stream, err := b.Stream(ctx, config.Name)
	if errors.Is(err, ErrNoStream) {
		if err := b.deletions.await(ctx, config.Name); err != nil {
			return nil, err
		}
		config.Storage, config.Replicas = jetstream.FileStorage, b.Storage.Replicas
		if config.Replicas == 0 && config.Name != b.Name.Log() {
			if log, err := b.OpenLog(ctx); err == nil {
				config.Replicas = log.CachedInfo().Config.Replicas
			}
		}
		ctx, cancel := context.WithTimeout(ctx, 2*RequestTimeout)
		defer cancel()
		if _, err := b.JS.CreateStream(ctx, config); err != nil && !errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
			return nil, fmt.Errorf("creating stream %s: %w", config.Name, err)
		}
		return b.Stream(ctx, config.Name)
	}
	if err == nil && config.Name != b.Name.Log() {
		b.adjust(ctx, stream, Storage{Replicas: b.Storage.Replicas})
	}
	return stream, err
}
