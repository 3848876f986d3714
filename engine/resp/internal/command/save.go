package command

import (
	"strings"
	"time"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

const errNoDir protocol.Error = "ERR this store has no folder to save to (engine.Options.Dir)"

var saveCommands = []command{
	{name: "save", arity: 1, traits: administers | notInMulti, handle: save},
	{name: "bgsave", arity: -1, traits: administers, handle: unlocked(bgSave)},
	{name: "bgrewriteaof", arity: 1, traits: administers, handle: unlocked(bgRewrite)},
	{name: "lastsave", arity: 1, handle: unlocked(lastSave)},
}

func save(s *Session, _ []string) error {
	if !s.service.durable {
		return errNoDir
	}
	return s.ok(s.service.store.Snapshot(s.service.ctx))
}

func bgSave(s *Session, args []string) error {
	if len(args) > 1 || len(args) == 1 && !strings.EqualFold(args[0], "schedule") {
		return errSyntax
	}
	return s.startSnapshot("Background saving started", "ERR Background save already in progress")
}

// bgRewrite is bgSave in other words: a snapshot is what replaces the log.
func bgRewrite(s *Session, _ []string) error {
	return s.startSnapshot("Background append only file rewriting started", "ERR Background append only file rewriting already in progress")
}

func (s *Session) startSnapshot(started string, busy protocol.Error) error {
	service := s.service
	if !service.durable {
		return errNoDir
	}
	if !service.saving.CompareAndSwap(false, true) {
		return busy
	}
	service.background.Go(func() {
		defer service.saving.Store(false)
		if err := service.store.Snapshot(service.ctx); err != nil && service.ctx.Err() == nil {
			service.config.Logger.Warn("resp: a snapshot that a client asked for has failed", "error", err)
		}
	})
	s.out.Status(started)
	return nil
}

func lastSave(s *Session, _ []string) error {
	return s.integer(s.service.lastSave(s.service.store.Persistence()).Unix(), nil)
}

// lastSave is the start while there is no snapshot, as in Redis.
func (s *Service) lastSave(p engine.Persistence) time.Time {
	if p.LastSnapshot.IsZero() {
		return s.started
	}
	return p.LastSnapshot
}
