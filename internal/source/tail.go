package source

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/postgres"
)

// removeTimeout bounds how long cleaning up delays the exit.
const removeTimeout = 10 * time.Second

// Tail gives sink the changes from now on, until ctx ends or sink fails. It
// removes what it has created, and returns nil if ctx ended it and that worked.
func (s *Source) Tail(ctx context.Context, sink binlog.Sink, log *slog.Logger) error {
	if s.product == productPostgres {
		return s.tailPostgres(ctx, sink, log)
	}
	feed, err := s.Open(ctx, log)
	if err != nil {
		return unlessStopped(ctx, err)
	}
	return follow(ctx, feed, sink, log)
}

func (s *Source) tailPostgres(ctx context.Context, sink binlog.Sink, log *slog.Logger) (err error) {
	config := s.postgresConfig(log)
	config.Slot = "" // a durable slot has one reader, which would lose its place
	own, existed, err := postgres.OwnPublication(ctx, config)
	if err != nil {
		return unlessStopped(ctx, err)
	}
	// One that exists may be a service's, whose cache would be dropped with it.
	creates := own != "" && !existed
	feed, err := postgres.Open(ctx, config)
	if creates && (err == nil || ctx.Err() != nil) { // a cancelled Open may have got that far
		defer func() { err = errors.Join(err, removePublication(ctx, config, own)) }()
	}
	if err != nil {
		return unlessStopped(ctx, err)
	}
	if creates {
		log.InfoContext(ctx, "created a publication, which is dropped on exit", "publication", own)
	} else if existed {
		log.InfoContext(ctx, "using the publication of a feed with the same settings, which stays on exit", "publication", own)
	}
	log.InfoContext(ctx, "creating a temporary replication slot, which ends with the connection")
	return follow(ctx, feed, sink, log)
}

func removePublication(ctx context.Context, config postgres.Config, name string) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), removeTimeout)
	defer cancel()
	if err := postgres.Remove(ctx, config); err != nil {
		return fmt.Errorf("%w\npublication %[2]s is left; to remove it, run: DROP PUBLICATION %[2]s", err, name)
	}
	config.Logger.InfoContext(ctx, "dropped the publication", "publication", name)
	return nil
}

func follow(ctx context.Context, feed binlog.Feed, sink binlog.Sink, log *slog.Logger) error {
	defer feed.Close()
	log.InfoContext(ctx, "following the log", "tables", len(feed.Catalog().Tables))
	return unlessStopped(ctx, feed.Run(ctx, "", sink))
}

func unlessStopped(ctx context.Context, err error) error {
	select {
	case <-ctx.Done():
		return nil
	default:
		return err
	}
}
