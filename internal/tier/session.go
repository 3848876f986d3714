package tier

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"log/slog"
	"reflect"
	"sync/atomic"
	"time"

	"github.com/redis/rueidis"
	"github.com/sony/gobreaker/v2"

	"github.com/freshet-cache/freshet/internal/backoff"
	"github.com/freshet-cache/freshet/internal/fleet"
	"github.com/freshet-cache/freshet/internal/redisconn"
	"github.com/freshet-cache/freshet/internal/shared"
	"github.com/freshet-cache/freshet/internal/wake"
)

// Options configure a [Session]. All must be set.
type Options struct {
	Conn   *redisconn.Conn
	Prefix string
	// Timeout bounds one request.
	Timeout, LockTimeout time.Duration
	// CodecFor returns the codec for a type of value, or says why it has none.
	CodecFor func(reflect.Type) (Codec, error)
	Logger   *slog.Logger
	// Closed is called when the session has stopped using Conn.
	Closed func()
}

// A Codec writes and reads the values of one type, through pointers to them.
type Codec interface {
	Fingerprint() string
	Append(dst []byte, pointer any) ([]byte, error)
	Decode(data []byte, pointer any) error
}

// A Session is one client's use of the tier.
type Session struct {
	options   Options
	view      view
	breakers  *breakers
	deadlines deadlines
	layout    atomic.Pointer[knownLayout]
	restarted wake.Signal
	stop      context.CancelFunc
	stopped   chan struct{}
}

type knownLayout struct {
	*layout
	stream string
	client rueidis.Client
}

var _ shared.Tier = (*Session)(nil)

// NewSession returns a session that finds nothing before its first step.
func NewSession(options Options) *Session {
	s := &Session{options: options, breakers: newBreakers(options.Logger), restarted: wake.New(), stopped: make(chan struct{})}
	ctx, stop := context.WithCancel(context.Background())
	s.stop, s.deadlines.timeout = stop, options.Timeout
	go s.learnPast(ctx)
	return s
}

// Take implements [shared.Tier].
func (s *Session) Take(step fleet.Step) {
	if s.view.take(step) {
		s.restarted.Send()
	}
}

// Hold implements [shared.Tier].
func (s *Session) Hold(invalidations []fleet.Invalidation) func() { return s.view.hold(invalidations) }

// BeginBarrier implements [shared.Tier].
func (s *Session) BeginBarrier(queued func() int) func() { return s.view.beginBarrier(queued) }

// Down implements [shared.Tier].
func (s *Session) Down() bool { return s.breakers.whole.State() != gobreaker.StateClosed }

// Failures implements [shared.Tier].
func (s *Session) Failures() uint64 { return s.breakers.failures.Load() }

// Close implements [shared.Tier].
func (s *Session) Close() {
	s.stop()
	s.options.Closed() // which ends a request that hangs, unless other clients share the connection
	<-s.stopped
}

// Space implements [shared.Tier].
func (s *Session) Space(description string, value reflect.Type) (shared.Space, error) {
	codec, err := s.options.CodecFor(value)
	if err != nil {
		return nil, err
	}
	sum := sha256.Sum256([]byte(codec.Fingerprint() + "\x00" + description))
	return &space{Session: s, codec: codec, id: hex.EncodeToString(sum[:10])}, nil
}

// exchange sends the calls that prepare returns, and gives their results to
// receive. Neither is called while Redis is skipped.
func (s *Session) exchange(ctx context.Context, stream string, prepare func(*layout) []call, receive func([]rueidis.RedisResult)) {
	s.breakers.guard(func() error {
		ctx, cancel := s.deadlines.within(ctx)
		defer cancel()
		client, err := s.options.Conn.Client(ctx)
		if err != nil {
			s.breakers.note(err)
			return err
		}
		l := s.layout.Load()
		if l == nil || l.stream != stream || l.client != client {
			l = &knownLayout{layout: newLayout(s.options.Prefix, stream, client), stream: stream, client: client}
			s.layout.Store(l)
		}
		calls := prepare(l.layout)
		if len(calls) == 0 {
			return errSkipped
		}
		results, err := s.breakers.send(ctx, client, l.layout, calls)
		receive(results)
		return err
	})
}

// learnPast reads the sidecar's summary after each jump. Until it has, only
// entries from after the jump can be judged.
func (s *Session) learnPast(ctx context.Context) {
	defer close(s.stopped)
	for {
		select {
		case <-s.restarted:
		case <-ctx.Done():
			return
		}
		for pause := (backoff.Backoff{Min: 10 * time.Millisecond, Max: time.Second}); !s.readSummary(ctx); {
			if pause.Wait(ctx) != nil {
				return
			}
		}
	}
}

func (s *Session) readSummary(ctx context.Context) (learnt bool) {
	if s.view.knowsPast() {
		return true
	}
	s.exchange(ctx, s.view.progress.Get().Stream, func(l *layout) []call {
		return []call{{keys: []string{l.summary()}}}
	}, func(results []rueidis.RedisResult) {
		if values := texts(results[0]); len(values) == 1 {
			found, ok := decodeSummary(values[0])
			learnt = ok && s.view.learn(found)
		}
	})
	return learnt
}

// AwaitHistory implements [shared.Tier].
func (s *Session) AwaitHistory(ctx context.Context) error {
	for pause := (backoff.Backoff{Min: 2 * time.Millisecond, Max: 20 * time.Millisecond}); !s.readSummary(ctx) && !s.Down(); {
		if pause.Wait(ctx) != nil {
			return errors.New("the sidecar has written nothing to this Redis lately; check that its --redis and --redis-prefix are the service's")
		}
	}
	return nil
}
