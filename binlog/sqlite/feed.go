package sqlite

import (
	"context"
	"database/sql"
	"fmt"
	"sync/atomic"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/follow"
)

// A Feed follows one SQLite database. Any number of feeds, in any processes, can
// follow the same file.
type Feed struct {
	src    *source
	file   file
	runner *follow.Runner
	schema atomic.Pointer[schema] // the latest handed out

	rounds  atomic.Uint64 // polls begun
	outcome follow.Progress[outcome]
	wake    chan struct{} // asks for a poll now
}

var _ binlog.Feed = (*Feed)(nil)

// Open checks the database and the tables, and creates the change table and the
// triggers unless they are there already. They stay until [Remove] is called.
func Open(ctx context.Context, config Config) (*Feed, error) {
	f, err := open(ctx, config)
	if err != nil {
		return nil, fmt.Errorf("sqlite: %w", err)
	}
	return f, nil
}

func open(ctx context.Context, config Config) (*Feed, error) {
	src, err := config.source()
	if err != nil {
		return nil, err
	}
	path, err := src.checkSettings(ctx)
	if err != nil {
		return nil, err
	}
	var found *schema
	err = src.read(ctx, func(conn *sql.Conn) (err error) {
		found, err = src.inspect(ctx, conn)
		return err
	})
	if err != nil {
		return nil, err
	}
	if err := src.checkNames(found); err != nil {
		return nil, err
	}
	if !found.isInstalled() {
		if err := src.install(ctx); err != nil {
			return nil, err
		}
	}
	if path == "" {
		if err := src.checkSharedMemory(ctx); err != nil {
			return nil, err
		}
	}
	f := &Feed{src: src, file: findFile(path), runner: follow.NewRunner(src.log), wake: make(chan struct{}, 1)}
	f.publish(ctx, found)
	return f, nil
}

// publish makes next the schema that Catalog describes.
func (f *Feed) publish(ctx context.Context, next *schema) {
	before := f.schema.Swap(next)
	for name, why := range next.leftOut {
		if before == nil || before.leftOut[name] == "" {
			f.src.log.WarnContext(ctx, "freshet: table is not watched", "table", name, "reason", "it "+why)
		}
	}
}

// Catalog describes the tables that the feed watches now.
func (f *Feed) Catalog() *binlog.Catalog { return f.schema.Load().catalog }

// Run implements [binlog.Feed]. It can continue from a position while the change
// table holds it and the watched tables are defined and stored as they were.
func (f *Feed) Run(ctx context.Context, from binlog.Position, sink binlog.Sink) error {
	at, ran := cursorAt(from), false
	err := f.runner.Run(ctx, sink, func(ctx context.Context, sink binlog.Sink) error {
		ran = true
		return f.follow(ctx, sink, &at)
	})
	if ran {
		f.outcome.Set(outcome{round: lastRound, err: fmt.Errorf("sqlite: the feed has stopped: %w", err)})
	}
	return err
}

// Close stops Run. It leaves Config.DB open, and the triggers in place: see [Remove].
func (f *Feed) Close() error {
	f.runner.Close()
	return nil
}
