package soak

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/pgxcache"
	"github.com/freshet-cache/freshet/cache/sqlcache"
)

// A querier runs a statement that selects whole items.
type querier func(ctx context.Context, statement string, args ...any) ([]row, error)

func sqlQuery(db *sql.DB) querier {
	return func(ctx context.Context, statement string, args ...any) (found []row, err error) {
		rows, err := db.QueryContext(ctx, statement, args...)
		if err != nil {
			return nil, err
		}
		defer rows.Close()
		for rows.Next() {
			var r row
			if err := rows.Scan(&r.ID, &r.Shelf, &r.Version); err != nil {
				return nil, err
			}
			found = append(found, r)
		}
		return found, rows.Err()
	}
}

func (p *process) middlewareViews(ctx context.Context, db *sql.DB) ([]view, error) {
	var query querier
	var err error
	switch p.Middleware {
	case "pgxcache":
		query, err = p.openPgxcache(ctx)
	case "sqlcache":
		query, err = p.openSqlcache(db)
	default:
		return nil, nil
	}
	parameter := "$1"
	if p.Driver == "mysql" {
		parameter = "?"
	}
	by := func(column string) func(context.Context, int64) ([]row, error) {
		statement := selectItems + column + " = " + parameter + " ORDER BY id"
		return func(ctx context.Context, key int64) ([]row, error) { return query(ctx, statement, key) }
	}
	stats := func() cache.Stats { return p.client.Stats().Caches["queries"] }
	return []view{{p.Middleware, oneItem, by("id"), stats}, {p.Middleware, oneShelf, by("shelf"), stats}}, err
}

func (p *process) openPgxcache(ctx context.Context) (querier, error) {
	pool, err := pgxpool.New(ctx, fmt.Sprint(p.DSN, "&pool_max_conns=", poolSize))
	if err != nil {
		return nil, err
	}
	cached, err := pgxcache.New(p.client, pool, pgxcache.Options{TTL: forGood})
	return func(ctx context.Context, statement string, args ...any) ([]row, error) {
		rows, err := cached.Query(ctx, statement, args...)
		if err != nil {
			return nil, err
		}
		return pgx.CollectRows(rows, pgx.RowToStructByPos[row])
	}, err
}

func (p *process) openSqlcache(db *sql.DB) (querier, error) {
	connector, err := db.Driver().(driver.DriverContext).OpenConnector(p.DSN)
	if err != nil {
		return nil, err
	}
	cached, err := sqlcache.Open(p.client, connector, sqlcache.Options{TTL: forGood})
	if err != nil {
		return nil, err
	}
	return sqlQuery(bounded(cached)), nil
}
