// Package source checks and follows the database that a command line names,
// whichever feed that takes. It prints nothing but logs.
package source

import (
	"context"
	"errors"
	"log/slog"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/mysql"
	"github.com/freshet-cache/freshet/binlog/postgres"
)

// A Source is a database, and what to watch there. SetDSN comes first.
type Source struct {
	// Slot and Publication are those of postgres.Config.
	Slot, Publication string

	product product
	dsn     string
	tables  []string
	columns map[string][]string
}

var errPostgresOnly = errors.New("--slot and --publication are for PostgreSQL, and --source names MySQL or MariaDB")

// Check reports on the database's set-up, and changes nothing.
func (s *Source) Check(ctx context.Context) ([]binlog.Finding, error) {
	if s.product == productPostgres {
		return postgres.Check(ctx, s.postgresConfig(nil))
	}
	config, err := s.mysqlConfig(nil)
	if err != nil {
		return nil, err
	}
	return mysql.Check(ctx, config)
}

// Open opens a feed. On PostgreSQL that creates the publication.
func (s *Source) Open(ctx context.Context, log *slog.Logger) (binlog.Feed, error) {
	if s.product == productPostgres {
		return asFeed(postgres.Open(ctx, s.postgresConfig(log)))
	}
	config, err := s.mysqlConfig(log)
	if err != nil {
		return nil, err
	}
	return asFeed(mysql.Open(ctx, config))
}

// asFeed keeps a nil pointer out of the interface.
func asFeed[F binlog.Feed](feed F, err error) (binlog.Feed, error) {
	if err != nil {
		return nil, err
	}
	return feed, nil
}

// Validate refuses settings that the product does not have.
func (s *Source) Validate() error {
	if s.product != productPostgres && (s.Slot != "" || s.Publication != "") {
		return errPostgresOnly
	}
	return nil
}

func (s *Source) postgresConfig(log *slog.Logger) postgres.Config {
	return postgres.Config{DSN: s.dsn, Tables: s.tables, Columns: s.columns, Slot: s.Slot, Publication: s.Publication, Logger: log}
}

func (s *Source) mysqlConfig(log *slog.Logger) (mysql.Config, error) {
	return mysql.Config{DSN: s.dsn, Tables: s.tables, Columns: s.columns, Logger: log}, s.Validate()
}
