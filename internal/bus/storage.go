package bus

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// The defaults of Storage.
const (
	DefaultMaxAge   = 24 * time.Hour
	DefaultMaxBytes = 256 << 20
)

// identityPrefix starts the description of a stream, whose rest is random. The
// time of creation cannot serve: it differs between replicas after a restart.
const identityPrefix = "Freshet, format 1, identity "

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

// A Log is the stream of changes and invalidations, as it was when it was looked up.
type Log struct {
	jetstream.Stream
	// ID differs for a stream that was made anew under the same name.
	ID    string
	State jetstream.StreamState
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

// OpenLog looks up the log.
func (b *Bus) OpenLog(ctx context.Context) (Log, error) {
	stream, err := b.Stream(ctx, b.Name.Log())
	if err != nil {
		return Log{}, err
	}
	return logOf(stream), nil
}

// EnsureLog is OpenLog for those who may create the stream.
func (b *Bus) EnsureLog(ctx context.Context) (Log, error) {
	stream, err := b.EnsureStream(ctx, jetstream.StreamConfig{
		Name:        b.Name.Log(),
		Description: identityPrefix + rand.Text()[:16],
		Subjects:    []string{b.Name.Changes(), b.Name.Invalidations()},
		MaxAge:      cmp.Or(b.Storage.MaxAge, DefaultMaxAge),
		MaxBytes:    cmp.Or(b.Storage.MaxBytes, DefaultMaxBytes),
		MaxMsgSize:  maxMessage,
	})
	if err != nil {
		return Log{}, err
	}
	b.adjust(ctx, stream, b.Storage)
	return logOf(stream), nil
}

func logOf(stream jetstream.Stream) Log {
	info := stream.CachedInfo()
	id, ours := strings.CutPrefix(info.Config.Description, identityPrefix)
	if !ours || id == "" || strings.ContainsAny(id, " :") {
		id = strconv.FormatInt(info.Created.UnixNano(), 36)
	}
	return Log{Stream: stream, ID: id, State: info.State}
}

// HasQuorum reports whether the server that described the log has heard from
// most of its replicas within less time than they take to elect another. One
// that is cut off goes on calling itself the leader for longer.
func (l Log) HasQuorum() bool {
	const soonerThanAnElection = 3 * time.Second
	info, heard := l.CachedInfo(), 1
	if info.Cluster != nil {
		for _, peer := range info.Cluster.Replicas {
			if !peer.Offline && peer.Active < soonerThanAnElection && (peer.Active > 0 || peer.Current) {
				heard++
			}
		}
	}
	return heard > info.Config.Replicas/2
}

// OpenBucket looks up the bucket of leases and catalogs.
func (b *Bus) OpenBucket(ctx context.Context) (jetstream.KeyValue, error) {
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	bucket, err := b.JS.KeyValue(ctx, b.Name.Bucket())
	if err != nil {
		return nil, fmt.Errorf("bucket %s: %w", b.Name.Bucket(), err)
	}
	return bucket, nil
}

// EnsureBucket is OpenBucket for those who may create it.
func (b *Bus) EnsureBucket(ctx context.Context) (jetstream.KeyValue, error) {
	// This is a bucket as package jetstream makes them, but that only its leader
	// answers reads: a replica's answer may be old.
	_, err := b.EnsureStream(ctx, jetstream.StreamConfig{
		Name:              "KV_" + b.Name.Bucket(),
		Subjects:          []string{"$KV." + b.Name.Bucket() + ".>"},
		MaxMsgsPerSubject: 1,
		MaxBytes:          64 << 20,
		Discard:           jetstream.DiscardNew,
		AllowRollup:       true,
		DenyDelete:        true,
	})
	if err != nil {
		return nil, err
	}
	return b.OpenBucket(ctx)
}
