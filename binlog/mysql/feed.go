package mysql

import (
	"cmp"
	"context"
	sqldriver "database/sql/driver"
	"fmt"
	"log/slog"
	"slices"
	"sync/atomic"

	driver "github.com/go-sql-driver/mysql"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/follow"
)

// A Feed follows the binary log of one server. It holds connections only while it runs.
type Feed struct {
	dsn       *driver.Config
	connector sqldriver.Connector
	selection selection
	log       *slog.Logger
	runner    *follow.Runner

	catalog  atomic.Pointer[binlog.Catalog]
	progress follow.Progress[progress]
	reported []finding // by Open, and then by the reader
}

var _ binlog.Feed = (*Feed)(nil)

// Open checks the server's set-up and reads the definitions of the tables. If
// the feed cannot work there, the error says why and how to fix it.
func Open(ctx context.Context, config Config) (*Feed, error) {
	f, err := newFeed(config)
	if err != nil {
		return nil, err
	}
	srv, err := connect(ctx, f.connector)
	if err != nil {
		return nil, fmt.Errorf("mysql: connecting: %w", err)
	}
	defer srv.close()
	sc, findings, err := f.examine(ctx, srv)
	if err != nil {
		return nil, fmt.Errorf("mysql: checking the server: %w", err)
	}
	if err := refusal(findings); err != nil {
		return nil, err
	}
	f.report(ctx, findings)
	f.catalog.Store(sc.catalog)
	return f, nil
}

func newFeed(config Config) (*Feed, error) {
	f := &Feed{log: cmp.Or(config.Logger, slog.Default())}
	f.runner = follow.NewRunner(f.log)
	var err error
	if f.dsn, err = parseDSN(config.DSN); err != nil {
		return nil, fmt.Errorf("mysql: Config.DSN: %w", err)
	}
	if f.selection, err = config.selection(f.dsn.DBName); err != nil {
		return nil, err
	}
	f.dsn.DBName = "" // so that the feed can connect while the database is dropped
	if f.connector, err = driver.NewConnector(f.dsn); err != nil {
		return nil, fmt.Errorf("mysql: Config.DSN: %w", err)
	}
	return f, nil
}

// report logs the findings that the previous call did not have.
func (f *Feed) report(ctx context.Context, findings []finding) {
	for _, found := range findings {
		if !slices.Contains(f.reported, found) {
			f.log.WarnContext(ctx, "freshet: mysql: "+found.problem, "fix", found.fix)
		}
	}
	f.reported = findings
}

// Catalog implements [binlog.Feed]. It is never nil.
func (f *Feed) Catalog() *binlog.Catalog { return f.catalog.Load() }

// Run implements [binlog.Feed].
func (f *Feed) Run(ctx context.Context, from binlog.Position, sink binlog.Sink) error {
	var t trail
	if from == "" {
		t.restart = binlog.CauseStart
	} else if applied, ok := decodePosition(from); ok {
		t.applied = applied
	} else {
		t.giveUp()
	}
	return f.runner.Run(ctx, sink, func(ctx context.Context, sink binlog.Sink) error {
		return f.stream(ctx, sink, &t)
	})
}

// Close implements [binlog.Feed].
func (f *Feed) Close() error {
	f.runner.Close()
	return nil
}
