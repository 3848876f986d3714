package pgxcache

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

const unknownStatement = "26000"

// A dialectConn works below pgx, unseen by its tracer and statement cache.
type dialectConn struct {
	conn *pgconn.PgConn
	// prepares keeps each statement on the connection. The one that every load
	// begins with takes several times longer to plan than to run.
	prepares bool
}

func (c dialectConn) Query(ctx context.Context, text string, args ...string) ([][]string, error) {
	params := make([][]byte, len(args))
	for i, arg := range args {
		params[i] = []byte(arg)
	}
	if !c.prepares {
		return readTexts(c.conn.ExecParams(ctx, text, params, nil, nil, nil))
	}
	sum := sha256.Sum256([]byte(text))
	name := fmt.Sprintf("freshet_%x", sum[:8])
	if c.conn.CustomData()[name] != nil {
		rows, err := readTexts(c.conn.ExecPrepared(ctx, name, params, nil, nil))
		if refusal, ok := errors.AsType[*pgconn.PgError](err); !ok || refusal.Code != unknownStatement {
			return rows, err
		}
	}
	if _, err := c.conn.Prepare(ctx, name, text, nil); err != nil {
		return nil, err
	}
	c.conn.CustomData()[name] = true
	return readTexts(c.conn.ExecPrepared(ctx, name, params, nil, nil))
}

func readTexts(reader *pgconn.ResultReader) (rows [][]string, err error) {
	for reader.NextRow() {
		row := make([]string, len(reader.Values()))
		for i, value := range reader.Values() {
			row[i] = string(value)
		}
		rows = append(rows, row)
	}
	_, err = reader.Close()
	return rows, err
}

func (c dialectConn) Discard() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = c.conn.Close(ctx) // It is closed whatever the error.
}
