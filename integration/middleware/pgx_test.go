package middleware

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
)

// pgxDBTX and pgxQueries have the form that sqlc generates for pgx, with copies and batches.
type pgxDBTX interface {
	Exec(context.Context, string, ...any) (pgconn.CommandTag, error)
	Query(context.Context, string, ...any) (pgx.Rows, error)
	QueryRow(context.Context, string, ...any) pgx.Row
	CopyFrom(context.Context, pgx.Identifier, []string, pgx.CopyFromSource) (int64, error)
	SendBatch(context.Context, *pgx.Batch) pgx.BatchResults
}

type pgxQueries struct{ db pgxDBTX }

func (*pgxQueries) WithTx(tx pgx.Tx) *pgxQueries { return &pgxQueries{tx} }

type pgxAuthor struct {
	ID     int64
	Name   string
	Bio    pgtype.Text
	Joined pgtype.Timestamptz
}

type pgxBook struct {
	ID    int64
	Title *string
	Price pgtype.Numeric
	Cover []byte
}

func (q *pgxQueries) GetAuthor(ctx context.Context, id int64) (pgxAuthor, error) {
	row := q.db.QueryRow(ctx, getAuthor, id)
	var i pgxAuthor
	err := row.Scan(&i.ID, &i.Name, &i.Bio, &i.Joined)
	return i, err
}

func (q *pgxQueries) ListBooks(ctx context.Context, authorID int64) ([]pgxBook, error) {
	rows, err := q.db.Query(ctx, listBooks, authorID)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var items []pgxBook
	for rows.Next() {
		var i pgxBook
		if err := rows.Scan(&i.ID, &i.Title, &i.Price, &i.Cover); err != nil {
			return nil, err
		}
		items = append(items, i)
	}
	return items, rows.Err()
}

// collected reads with pgx.CollectRows.
func collected[T any](db pgxDBTX, name string, f fate, to pgx.RowToFunc[T], text string, arg func(id int64) any) read {
	return read{name, f, func(ctx context.Context, id int64) (any, error) {
		rows, _ := db.Query(ctx, text, arg(id))
		return pgx.CollectRows(rows, to)
	}}
}

func pgxLibrary(pool pgxPool) library {
	q := &pgxQueries{pool}
	plain := func(id int64) any { return id }
	return library{
		reads: []read{
			{"GetAuthor", pinned, func(ctx context.Context, id int64) (any, error) { return q.GetAuthor(ctx, id) }},
			{"ListBooks", pinned, func(ctx context.Context, id int64) (any, error) { return q.ListBooks(ctx, id) }},
			{"WithTx", passed, func(ctx context.Context, id int64) (found any, err error) {
				err = pgx.BeginFunc(ctx, pool, func(tx pgx.Tx) error {
					found, err = q.WithTx(tx).GetAuthor(ctx, id)
					return err
				})
				return found, err
			}},
			{"CollectExactlyOneRow", pinned, func(ctx context.Context, id int64) (any, error) {
				rows, _ := pool.Query(ctx, getAuthor, id)
				return pgx.CollectExactlyOneRow(rows, pgx.RowToAddrOfStructByPos[pgxAuthor])
			}},
			collected(pool, "RowToStructByName", pinned, pgx.RowToStructByName[pgxBook], listBooks,
				func(id int64) any { return pgtype.Int8{Int64: id, Valid: true} }),
			collected(pool, "RowToMap", pinned, pgx.RowToMap, "SELECT * FROM authors WHERE id = @id",
				func(id int64) any { return pgx.NamedArgs{"id": id} }),
			collected(pool, "RowTo", pinned, pgx.RowTo[[]string], "SELECT array_agg(title ORDER BY id) FROM books WHERE author_id = ANY($1::bigint[])",
				func(id int64) any { return []int64{id, 7} }),
			collected(pool, "RowToStructByNameLax", cached, pgx.RowToStructByNameLax[pgxBook],
				"SELECT a.name AS title, b.price FROM books b JOIN authors a ON a.id = b.author_id WHERE a.id >= $1 ORDER BY b.id", plain),
		},
		writes: []write{
			{"RenameAuthor", func(ctx context.Context, id, fresh int64) error {
				return errorOf(q.db.Exec(ctx, renameAuthor, fmt.Sprint(fresh), id))
			}},
			{"DeleteAuthor", func(ctx context.Context, id, _ int64) error {
				return q.db.QueryRow(ctx, "DELETE FROM authors WHERE id = $1 RETURNING id", id).Scan(&id)
			}},
			{"SendBatch", func(ctx context.Context, id, fresh int64) error {
				var batch pgx.Batch
				batch.Queue("INSERT INTO authors (id, name, joined) VALUES ($1, '', now())", id)
				batch.Queue(renameAuthor, fmt.Sprint(fresh), id)
				return q.db.SendBatch(ctx, &batch).Close()
			}},
			{"CopyFrom", func(ctx context.Context, id, fresh int64) error {
				return errorOf(q.db.CopyFrom(ctx, pgx.Identifier{"books"}, []string{"id", "author_id", "title", "price"},
					pgx.CopyFromRows([][]any{{fresh, id, "Copied", 5}})))
			}},
		},
	}
}
