package redistier

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"github.com/freshet-cache/freshet/internal/redisconn"
	"github.com/freshet-cache/freshet/internal/shared"
	"github.com/freshet-cache/freshet/internal/tier"
)

// port is embedded under a name that is not exported.
type port = shared.Port

// A Tier is a Redis that services share. Several clients may use one.
type Tier struct {
	port
	config Config
	redis  redisconn.Config

	mu      sync.Mutex      // guards the rest
	conn    *redisconn.Conn // nil between the last client and the next
	clients int
	closed  bool
}

// Open fails if config is wrong or Redis refuses it, but not because Redis is
// down: the tier is then used as soon as it is up.
func Open(ctx context.Context, config Config) (*Tier, error) {
	t, err := open(ctx, config)
	if err != nil {
		return nil, fmt.Errorf("redistier: %w", err)
	}
	return t, nil
}

func open(ctx context.Context, config Config) (t *Tier, err error) {
	t = new(Tier)
	if t.config, err = config.complete(); err != nil {
		return nil, err
	}
	if t.redis, err = redisconn.Parse(config.URL); err != nil {
		return nil, fmt.Errorf("Config.URL: %w", err)
	}
	t.port, t.conn = shared.NewPort(joiner{t}), redisconn.Open(t.redis)
	if err := tier.Probe(ctx, t.conn, t.config.Prefix); err != nil {
		t.conn.Close()
		return nil, err
	}
	return t, nil
}

// Close disconnects for good; clients that still use the tier load without it.
// It is needed only if no client has used the tier, since the last one to close
// also disconnects. It may be called more than once.
func (t *Tier) Close() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.closed = true
	t.disconnectLocked()
	return nil
}

func (t *Tier) disconnectLocked() {
	if t.conn != nil {
		t.conn.Close()
		t.conn = nil
	}
}

// joiner keeps Join out of the tier's exported methods.
type joiner struct {
	*Tier
}

func (j joiner) Join(log *slog.Logger) (shared.Tier, error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.closed {
		return nil, errors.New("the tier is closed")
	}
	if j.clients++; j.conn == nil {
		j.conn = redisconn.Open(j.redis)
	}
	return tier.NewSession(tier.Options{
		Conn: j.conn, Prefix: j.config.Prefix, Timeout: j.config.Timeout, LockTimeout: j.config.LockTimeout,
		CodecFor: j.config.codecFor, Logger: log, Closed: j.leave,
	}), nil
}

func (j joiner) leave() {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.clients--; j.clients == 0 {
		j.disconnectLocked()
	}
}
