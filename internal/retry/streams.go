package retry

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/freshet-cache/freshet/internal/bus"
)

var errFull = errors.New("the stream is full")

// A store is one of the two streams. All targets share it, each with a subject
// and a share of its own. A full one refuses messages, and discards none.
type store struct {
	word      string
	retention jetstream.RetentionPolicy
	perTarget int64
	maxBytes  int64
}

var (
	retries = store{word: "retry", retention: jetstream.WorkQueuePolicy, perTarget: 100_000, maxBytes: 256 << 20}
	letters = store{word: "dead", retention: jetstream.LimitsPolicy, perTarget: 1_000_000, maxBytes: 1 << 30}
)

func (s store) name(b *bus.Bus) string { return b.Name.Stream(strings.ToUpper(s.word)) }

func (s store) subject(b *bus.Bus, target string) string {
	return b.Name.Subject(s.word + "." + target)
}

func targetOf(subject string) string { return subject[strings.LastIndexByte(subject, '.')+1:] }

func (s store) ensure(ctx context.Context, b *bus.Bus) (jetstream.Stream, error) {
	return b.EnsureStream(ctx, jetstream.StreamConfig{
		Name: s.name(b), Subjects: []string{s.subject(b, "*")}, Description: "Freshet, identity " + rand.Text()[:16],
		Retention: s.retention, MaxBytes: s.maxBytes, MaxMsgsPerSubject: s.perTarget,
		Discard: jetstream.DiscardNew, DiscardNewPerSubject: true,
	})
}

// identity differs for a stream that was made anew, and is safe in a name.
func identity(stream jetstream.Stream) string {
	sum := sha256.Sum256([]byte(stream.CachedInfo().Config.Description))
	return fmt.Sprintf("%x", sum[:4])
}

// put stores a message, and makes the stream if that is missing.
func (s store) put(ctx context.Context, b *bus.Bus, target string, data []byte) (uint64, error) {
	sequence, err := b.Publish(ctx, s.subject(b, target), data)
	if errors.Is(err, jetstream.ErrNoStreamResponse) {
		if _, err = s.ensure(ctx, b); err == nil {
			sequence, err = b.Publish(ctx, s.subject(b, target), data)
		}
	}
	const storeFailed = 10077
	if api, ok := errors.AsType[*jetstream.APIError](err); ok && api.ErrorCode == storeFailed && strings.Contains(api.Description, "maximum") {
		return 0, fmt.Errorf("%s, target %s: %w (%s); repair the target, then retry or purge its dead letters", s.name(b), target, errFull, api.Description)
	}
	return sequence, err
}

func putRetry(ctx context.Context, b *bus.Bus, target string, e entry) error {
	_, err := retries.put(ctx, b, target, e.encode(b.MessageLimit()))
	return err
}

func putLetter(ctx context.Context, b *bus.Bus, letter Letter) (id uint64, err error) {
	return letters.put(ctx, b, letter.Target, letter.encode(b.MessageLimit()))
}

// A Depth counts one target's deletes that have not landed.
type Depth struct {
	// Waiting counts the retries, and Dead the dead letters.
	Waiting, Dead uint64
}

// ReadDepths returns the depths by target. It leaves out those with nothing to count.
func ReadDepths(ctx context.Context, b *bus.Bus) (map[string]Depth, error) {
	waiting, err := retries.count(ctx, b)
	if err != nil {
		return nil, err
	}
	dead, err := letters.count(ctx, b)
	if err != nil {
		return nil, err
	}
	depths := make(map[string]Depth)
	for _, state := range []jetstream.StreamState{waiting, dead} {
		for subject := range state.Subjects {
			target := targetOf(subject)
			depths[target] = Depth{Waiting: waiting.Subjects[retries.subject(b, target)], Dead: dead.Subjects[letters.subject(b, target)]}
		}
	}
	return depths, nil
}

// count returns the stream's state with its subjects, which is zero if there is no stream.
func (s store) count(ctx context.Context, b *bus.Bus) (jetstream.StreamState, error) {
	stream, err := b.Stream(ctx, s.name(b))
	if errors.Is(err, bus.ErrNoStream) {
		return jetstream.StreamState{}, nil
	} else if err != nil {
		return jetstream.StreamState{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, bus.RequestTimeout)
	defer cancel()
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(s.subject(b, "*")))
	if err != nil {
		return jetstream.StreamState{}, fmt.Errorf("counting in stream %s: %w", s.name(b), err)
	}
	return info.State, nil
}
