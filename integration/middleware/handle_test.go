package middleware

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"

	mysqldriver "github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/pgxcache"
	"github.com/freshet-cache/freshet/cache/sqlcache"
)

// A handle runs plain SQL through pgx or database/sql.
type handle interface {
	// query returns the columns' metadata, and the rows with the Go type of each value.
	query(context.Context, statement) (columns string, rows []string, err error)
	exec(context.Context, statement) error
	transact(context.Context, []statement) error
	explain(ctx context.Context, text string) (cache.Explanation, error)
}

const staleStatement = "0A000"

func answer(ctx context.Context, h handle, s statement) (string, error) {
	columns, rows, err := h.query(ctx, s)
	// Each of a pool's connections fails once when a prepared statement's columns have changed.
	for tries := 0; tries < 8 && sqlState(err) == staleStatement; tries++ {
		columns, rows, err = h.query(ctx, s)
	}
	if ordered := strings.LastIndex(s.text, "ORDER BY") > strings.LastIndex(s.text, ")"); !ordered {
		slices.Sort(rows)
	}
	return strings.Join(append(rows, columns), "\n"), err
}

func sqlState(err error) string {
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		return e.Code
	}
	if e, ok := errors.AsType[*mysqldriver.MySQLError](err); ok {
		return string(e.SQLState[:])
	}
	return ""
}

// describe also spoils the bytes that it was given, as their owner may.
func describe(values []any) string {
	var text []byte
	for _, value := range values {
		text = fmt.Appendf(text, "%T(%v) ", value, value)
		if bytes, ok := value.([]byte); ok {
			clear(bytes)
		}
	}
	return string(text)
}

type pgxHandle struct{ pool pgxPool }

func (h pgxHandle) query(ctx context.Context, s statement) (string, []string, error) {
	rows, err := h.pool.Query(ctx, s.text, s.args...)
	if err != nil {
		return "", nil, err
	}
	fields := slices.Clone(rows.FieldDescriptions())
	found, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (string, error) {
		values, err := row.Values()
		return describe(values), err
	})
	return fmt.Sprint(fields, rows.CommandTag()), found, err
}

func (h pgxHandle) exec(ctx context.Context, s statement) error {
	_, err := h.pool.Exec(ctx, s.text, s.args...)
	return err
}

func (h pgxHandle) transact(ctx context.Context, statements []statement) error {
	return pgx.BeginFunc(ctx, h.pool, func(tx pgx.Tx) error {
		return execAll(ctx, pgxHandle{tx}, statements)
	})
}

func (h pgxHandle) explain(ctx context.Context, text string) (cache.Explanation, error) {
	return h.pool.(*pgxcache.Pool).Explain(ctx, text)
}

type sqlHandle struct{ db sqlDBTX }

func (h sqlHandle) query(ctx context.Context, s statement) (columns string, found []string, err error) {
	rows, err := h.db.QueryContext(ctx, s.text, s.args...)
	if err != nil {
		return "", nil, err
	}
	defer rows.Close()
	types, err := rows.ColumnTypes()
	if err != nil {
		return "", nil, err
	}
	values, targets := make([]any, len(types)), make([]any, len(types))
	for i, c := range types {
		targets[i] = &values[i]
		columns += fmt.Sprintln(c.Name(), c.DatabaseTypeName(), c.ScanType(), fmt.Sprint(c.Nullable()), fmt.Sprint(c.Length()), fmt.Sprint(c.DecimalSize()))
	}
	for rows.Next() {
		if err := rows.Scan(targets...); err != nil {
			return "", nil, err
		}
		found = append(found, describe(values))
	}
	return columns, found, rows.Err()
}

func (h sqlHandle) exec(ctx context.Context, s statement) error {
	_, err := h.db.ExecContext(ctx, s.text, s.args...)
	return err
}

func (h sqlHandle) transact(ctx context.Context, statements []statement) error {
	return inTransaction(ctx, h.db.(*sql.DB), func(tx *sql.Tx) error { return execAll(ctx, sqlHandle{tx}, statements) })
}

func (h sqlHandle) explain(ctx context.Context, text string) (cache.Explanation, error) {
	return sqlcache.Explain(ctx, h.db.(*sql.DB), text)
}

func inTransaction(ctx context.Context, db *sql.DB, work func(*sql.Tx) error) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	if err := work(tx); err != nil {
		return errors.Join(err, tx.Rollback())
	}
	return tx.Commit()
}

// execAll sends a write that returns rows as a query, as a service would.
func execAll(ctx context.Context, h handle, statements []statement) (err error) {
	for _, s := range statements {
		if strings.Contains(s.text, " RETURNING ") {
			_, _, err = h.query(ctx, s)
		} else {
			err = h.exec(ctx, s)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
