package bus

import (
	"cmp"
	"context"
	"crypto/rand"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// identityPrefix starts the description of a stream, whose rest is random. The
// time of creation cannot serve: it differs between replicas after a restart.
const identityPrefix = "Freshet, format 1, identity "

// A Log is the stream of changes and invalidations, as it was when it was looked up.
type Log struct {
	jetstream.Stream
	// ID differs for a stream that was made anew under the same name.
	ID    string
	State jetstream.StreamState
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
