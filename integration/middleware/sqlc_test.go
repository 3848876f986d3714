package middleware

import (
	"context"
	"database/sql"
	"fmt"
	"regexp"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

const getAuthor = `-- name: GetAuthor :one
SELECT id, name, bio, joined FROM authors
WHERE id = $1 LIMIT 1
`

const listBooks = `-- name: ListBooks :many
SELECT id, title, price, cover FROM books
WHERE author_id = $1
ORDER BY id
`

const renameAuthor = `-- name: RenameAuthor :exec
UPDATE authors SET name = $1 WHERE id = $2
`

const createBook = `-- name: CreateBook :exec
INSERT INTO books (id, author_id, title, price) VALUES ($1, $2, 'Sequel', 7.25)
`

// sqlDBTX and sqlQueries have the form that sqlc generates for database/sql. With
// emit_prepared_queries each method has a statement, which a transaction adopts.
type sqlDBTX interface {
	ExecContext(context.Context, string, ...any) (sql.Result, error)
	PrepareContext(context.Context, string) (*sql.Stmt, error)
	QueryContext(context.Context, string, ...any) (*sql.Rows, error)
	QueryRowContext(context.Context, string, ...any) *sql.Row
}

type sqlQueries struct {
	db      sqlDBTX
	tx      *sql.Tx
	stmts   map[string]*sql.Stmt
	dialect func(text string) string
}

func (q *sqlQueries) WithTx(tx *sql.Tx) *sqlQueries { return &sqlQueries{tx, tx, q.stmts, q.dialect} }

func (q *sqlQueries) stmt(ctx context.Context, text string) *sql.Stmt {
	if q.stmts[text] != nil && q.tx != nil {
		return q.tx.StmtContext(ctx, q.stmts[text])
	}
	return q.stmts[text]
}

func (q *sqlQueries) exec(ctx context.Context, text string, args ...any) error {
	if stmt := q.stmt(ctx, text); stmt != nil {
		return errorOf(stmt.ExecContext(ctx, args...))
	}
	return errorOf(q.db.ExecContext(ctx, q.dialect(text), args...))
}

func (q *sqlQueries) query(ctx context.Context, text string, args ...any) (*sql.Rows, error) {
	if stmt := q.stmt(ctx, text); stmt != nil {
		return stmt.QueryContext(ctx, args...)
	}
	return q.db.QueryContext(ctx, q.dialect(text), args...)
}

func (q *sqlQueries) queryRow(ctx context.Context, text string, args ...any) *sql.Row {
	if stmt := q.stmt(ctx, text); stmt != nil {
		return stmt.QueryRowContext(ctx, args...)
	}
	return q.db.QueryRowContext(ctx, q.dialect(text), args...)
}

type sqlAuthor struct {
	ID     int64
	Name   string
	Bio    sql.NullString
	Joined time.Time
}

type sqlBook struct {
	ID    int64
	Title sql.NullString
	Price string
	Cover []byte
}

func (q *sqlQueries) GetAuthor(ctx context.Context, id int64) (sqlAuthor, error) {
	var i sqlAuthor
	err := q.queryRow(ctx, getAuthor, id).Scan(&i.ID, &i.Name, &i.Bio, &i.Joined)
	return i, err
}

func (q *sqlQueries) ListBooks(ctx context.Context, authorID int64) ([]sqlBook, error) {
	rows, err := q.query(ctx, listBooks, authorID)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var items []sqlBook
	for rows.Next() {
		var i sqlBook
		if err := rows.Scan(&i.ID, &i.Title, &i.Price, &i.Cover); err != nil {
			return nil, err
		}
		items = append(items, i)
	}
	if err := rows.Close(); err != nil {
		return nil, err
	}
	return items, rows.Err()
}

var numberedParameter = regexp.MustCompile(`\$\d`)

func sqlcLibrary(t *testing.T, kind servers.Kind, db *sql.DB, prepared bool) library {
	q := &sqlQueries{db: db, stmts: make(map[string]*sql.Stmt), dialect: func(text string) string {
		if kind == servers.MariaDB {
			return numberedParameter.ReplaceAllString(text, "?")
		}
		return text
	}}
	if prepared {
		for _, text := range []string{getAuthor, listBooks, renameAuthor, createBook} {
			var err error
			q.stmts[text], err = q.db.PrepareContext(t.Context(), q.dialect(text))
			must(t, err)
		}
	}
	return library{
		reads: []read{
			{"GetAuthor", pinned, func(ctx context.Context, id int64) (any, error) { return q.GetAuthor(ctx, id) }},
			{"ListBooks", pinned, func(ctx context.Context, id int64) (any, error) { return q.ListBooks(ctx, id) }},
			{"WithTx", passed, func(ctx context.Context, id int64) (found any, err error) {
				err = inTransaction(ctx, db, func(tx *sql.Tx) error {
					found, err = q.WithTx(tx).ListBooks(ctx, id)
					return err
				})
				return found, err
			}},
		},
		writes: []write{
			{"RenameAuthor", func(ctx context.Context, id, fresh int64) error {
				return q.exec(ctx, renameAuthor, fmt.Sprint(fresh), id)
			}},
			{"CreateBook, WithTx", func(ctx context.Context, id, fresh int64) error {
				return inTransaction(ctx, db, func(tx *sql.Tx) error { return q.WithTx(tx).exec(ctx, createBook, fresh, id) })
			}},
		},
	}
}
