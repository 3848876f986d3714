package main

import (
	"context"
	"database/sql/driver"
	"errors"
	"regexp"
	"strings"

	mysqldriver "github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/mysql"
	"github.com/freshet-cache/freshet/binlog/postgres"
)

// A source holds all that differs between the two products.
type source struct {
	product, placeholder string
	connector            driver.Connector
	openFeed             func(context.Context) (binlog.Feed, error)
	removeFeed           func(context.Context) error
}

var postgresDSN = regexp.MustCompile(`^(postgres(ql)?://|\s*\w+\s*=)`)

// errDSN stands in for the drivers' errors, which may quote the password.
var errDSN = errors.New("-dsn takes postgres://user:password@host/database, PostgreSQL's keyword=value pairs, " +
	"or for MySQL user:password@tcp(host:3306)/database")

func parseDSN(dsn, table string) (*source, error) {
	if postgresDSN.MatchString(dsn) {
		return postgresSource(postgres.Config{DSN: dsn, Tables: []string{table}})
	}
	return mysqlSource(mysql.Config{DSN: dsn, Tables: []string{table}})
}

func postgresSource(feed postgres.Config) (*source, error) {
	config, err := pgx.ParseConfig(feed.DSN)
	if err != nil {
		return nil, errDSN
	}
	return &source{
		product: "PostgreSQL", placeholder: "$1", connector: stdlib.GetConnector(*config),
		openFeed:   func(ctx context.Context) (binlog.Feed, error) { return postgres.Open(ctx, feed) },
		removeFeed: func(ctx context.Context) error { return postgres.Remove(ctx, feed) },
	}, nil
}

func mysqlSource(feed mysql.Config) (*source, error) {
	connector, err := mysqldriver.MySQLDriver{}.OpenConnector(feed.DSN)
	if err != nil || strings.Contains(feed.DSN, "://") {
		return nil, errDSN
	}
	return &source{
		product: "MySQL", placeholder: "?", connector: connector,
		openFeed:   func(ctx context.Context) (binlog.Feed, error) { return mysql.Open(ctx, feed) },
		removeFeed: func(context.Context) error { return nil }, // it creates nothing
	}, nil
}
