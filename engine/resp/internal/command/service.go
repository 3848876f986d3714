package command

import (
	"context"
	"crypto/sha256"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp/internal/budget"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
	"github.com/freshet-cache/freshet/engine/resp/internal/slowlog"
)

// Config holds the listener's options that commands obey or report.
type Config struct {
	Password       string
	ReadOnly       bool
	MaxConnections int
	Limits         protocol.Limits // of all that one MULTI queues
	Budget         *budget.Budget
	SlowThreshold  time.Duration
	Logger         *slog.Logger
}

// A Service is what the sessions of one listener share.
type Service struct {
	ctx      context.Context
	store    *engine.Store
	config   Config
	password [sha256.Size]byte
	started  time.Time
	durable  bool
	slow     slowlog.Log

	// copying is held while a command has a copy of a whole collection or row,
	// which no limit covers until it is encoded. It is taken before the store's lock.
	copying sync.Mutex

	background sync.WaitGroup
	saving     atomic.Bool

	connected, accepted, refused, processed atomic.Int64
}

// NewService returns a service whose commands stop waiting when ctx ends.
func NewService(ctx context.Context, store *engine.Store, config Config) *Service {
	return &Service{
		ctx: ctx, store: store, config: config, started: time.Now(),
		password: sha256.Sum256([]byte(config.Password)),
		durable:  store.Persistence().Enabled,
	}
}

// CountRefusal notes a connection that got no session.
func (s *Service) CountRefusal() { s.refused.Add(1) }

// Wait waits for the work that commands left running. Call it after the last session.
func (s *Service) Wait() { s.background.Wait() }
