package middleware

import (
	"context"
	"database/sql"
	"fmt"
	"testing"

	"github.com/jmoiron/sqlx"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func sqlxLibrary(t *testing.T, kind servers.Kind, handle *sql.DB) library {
	db := sqlx.NewDb(handle, kind.Driver())
	named, err := db.PrepareNamedContext(t.Context(), "SELECT * FROM books WHERE author_id = :author_id ORDER BY id")
	must(t, err)
	return library{
		reads: []read{
			{"Get", pinned, func(ctx context.Context, id int64) (any, error) {
				var a author
				err := db.GetContext(ctx, &a, db.Rebind("SELECT * FROM authors WHERE id = ?"), id)
				return a, err
			}},
			{"Select with In", pinned, func(ctx context.Context, id int64) (any, error) {
				text, args, err := sqlx.In("SELECT * FROM books WHERE author_id IN (?) ORDER BY id", []int64{id, 7, 8})
				if err != nil {
					return nil, err
				}
				var books []*book
				err = db.SelectContext(ctx, &books, db.Rebind(text), args...)
				return books, err
			}},
			{"PrepareNamed", pinned, func(ctx context.Context, id int64) (any, error) {
				var books []book
				err := named.SelectContext(ctx, &books, book{AuthorID: id})
				return books, err
			}},
			{"MapScan", cached, func(ctx context.Context, id int64) (any, error) {
				row := make(map[string]any)
				err := db.QueryRowxContext(ctx, db.Rebind(
					"SELECT a.name, b.price FROM books b JOIN authors a ON a.id = b.author_id WHERE a.id >= ? ORDER BY b.id"), id).MapScan(row)
				return row, err
			}},
			{"Connx", passed, func(ctx context.Context, id int64) (any, error) {
				conn, err := db.Connx(ctx)
				if err != nil {
					return nil, err
				}
				defer conn.Close()
				var a author
				err = conn.GetContext(ctx, &a, db.Rebind("SELECT * FROM authors WHERE id = ?"), id)
				return a, err
			}},
		},
		writes: []write{
			{"NamedExec", func(ctx context.Context, id, fresh int64) error {
				return errorOf(db.NamedExecContext(ctx, "UPDATE authors SET name = :name WHERE id = :id", author{ID: id, Name: fmt.Sprint(fresh)}))
			}},
			{"NamedExec of several rows", func(ctx context.Context, id, fresh int64) error {
				return errorOf(db.NamedExecContext(ctx, "INSERT INTO books (id, author_id, title, price) VALUES (:id, :author_id, :title, :price)",
					[]book{{ID: fresh, AuthorID: id, Title: "One"}, {ID: -fresh, AuthorID: id, Title: "Two"}}))
			}},
		},
	}
}
