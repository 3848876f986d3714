package sqlcache_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/freshet-cache/freshet/cache/sqlcache"
)

type userID int64

func TestArgumentsOfOtherTypesShareNoEntry(t *testing.T) {
	onEachDriver(t, func(_ *testing.T, r *rig) {
		one := 1
		for _, id := range []any{1, int64(1), int32(1), uint64(1), "1", userID(1), &one, sql.NullInt64{Int64: 1, Valid: true}, nil, (*sql.NullInt64)(nil)} {
			r.expectHits(2, nameByID, id)
		}
		one = 2
		r.expectHits(2, nameByID, &one)
		r.expectHits(0, nameByID, sql.Named("id", 1))
		r.expectHits(0, nameByID, sql.Out{Dest: new(int)})
	})
}

// otherUser is a pgx.QueryRewriter.
type otherUser struct{}

func (otherUser) RewriteQuery(_ context.Context, _ *pgx.Conn, text string, _ []any) (string, []any, error) {
	return text, []any{2}, nil
}

func TestOptionsOfPgxArePassedThrough(t *testing.T) {
	on(t, func(_ *testing.T, r *rig) {
		r.expectUncached(r.lookup(r.db, nameByID, pgx.QueryExecModeSimpleProtocol, 2), "Bob")
		r.expectUncached(r.lookup(r.db, nameByID, pgx.QueryResultFormats{pgx.TextFormatCode}, 2), "Bob")
		r.expectUncached(r.lookup(r.db, "SELECT name FROM users WHERE id = @id", pgx.NamedArgs{"id": 2}), "Bob")
		r.expectUncached(r.lookup(r.db, nameByID, otherUser{}), "Bob")
	}, viaPgx)
}

// An oldConnector gives a driver only the methods that all must have, and some habits of its own.
type oldConnector struct{ driver.Connector }

type (
	oldConn struct{ driver.Conn }
	oldStmt struct{ driver.Stmt }
	oldRows struct{ driver.Rows }

	// An option is taken out of the arguments.
	option int
	// A boxed value is what the old driver makes of a column with that name.
	boxed struct{ text []string }
)

func (c oldConnector) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := c.Connector.Connect(ctx)
	return oldConn{conn}, err
}

func (c oldConn) Prepare(text string) (driver.Stmt, error) {
	stmt, err := c.Conn.Prepare(text)
	return oldStmt{stmt}, err
}

func (oldConn) CheckNamedValue(arg *driver.NamedValue) error {
	if _, ok := arg.Value.(option); ok {
		return driver.ErrRemoveArgument
	}
	return driver.ErrSkip
}

func (s oldStmt) ColumnConverter(int) driver.ValueConverter { return s }

func (oldStmt) ConvertValue(value any) (driver.Value, error) {
	switch value.(type) {
	case float64:
		return nil, errors.New("no floats")
	case float32:
		return value, nil
	default:
		return driver.DefaultParameterConverter.ConvertValue(value)
	}
}

func (s oldStmt) Query(args []driver.Value) (driver.Rows, error) {
	rows, err := s.Stmt.Query(args) //nolint:staticcheck // the old way is the point
	return oldRows{rows}, err
}

func (r oldRows) Next(dest []driver.Value) error {
	err := r.Rows.Next(dest)
	if err == nil && len(dest) > 0 && r.Columns()[0] == "boxed" {
		dest[0] = boxed{[]string{fmt.Sprintf("%s", dest[0])}}
	}
	return err
}

func TestDriverWithOnlyTheOldMethodsBehavesAsItDoesBare(t *testing.T) {
	on(t, func(t *testing.T, r *rig) {
		old := oldConnector{r.newConnector()}
		r.db, r.bare = r.open(old, sqlcache.Options{}), r.openBare(old)
		r.expectHits(2, "SELECT * FROM orders ORDER BY id")
		r.expectHits(2, nameByID, sql.NullInt64{Int64: 1, Valid: true})
		r.expectHits(2, nameByID, (*sql.NullInt64)(nil))
		r.expectHits(0, nameByID, option(1), 2)
		r.expectHits(0, nameByID, option(1), 1.5)
		r.expectHits(0, nameByID, float32(1))
		r.expectHits(0, nameByID, 1, 1.5)
		r.expectHits(0, nameByID, sql.Named("id", 1))
		r.expectHits(0, nameByID, sql.Named("id", 1.5))
		r.expectHits(0, "SELECT name AS boxed FROM users ORDER BY id")

		for _, opts := range []*sql.TxOptions{{ReadOnly: true}, {Isolation: sql.LevelSerializable}} {
			_, got := r.db.BeginTx(t.Context(), opts)
			if _, want := r.bare.BeginTx(t.Context(), opts); want == nil || fmt.Sprint(got) != want.Error() {
				t.Errorf("%+v gave %v, want %v", opts, got, want)
			}
		}
		r.expectCached(r.lookup(r.db, nameByID, 1), "Ann")
		tx := r.begin(r.db, nil)
		r.exec(tx, "UPDATE users SET name = ? WHERE id = 1", option(1), "Anna")
		must(t, tx.Commit())
		r.expect(r.lookup(r.db, nameByID, 1), "Anna")
	}, viaPq, viaMySQL)
}
