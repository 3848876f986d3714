package sqlcache

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
)

// A link is one of the driver's connections. Its methods choose among the
// driver's optional interfaces as database/sql would.
type link struct {
	raw driver.Conn
	// bad is set once it must not be used again.
	bad bool
}

// An unsent error came before the driver was given the statement to run.
type unsent struct{ error }

// sent reports whether the statement may have run, and returns the error that its caller gets.
func sent(err error) (bool, error) {
	if err == nil {
		return true, nil
	}
	if u, ok := errors.AsType[unsent](err); ok {
		return false, u.error
	}
	return true, err
}

// skips compares as database/sql does, for which a wrapped ErrSkip is an error.
func skips(err error) bool { return err == driver.ErrSkip } //nolint:errorlint // see above

func (l *link) prepare(ctx context.Context, text string) (driver.Stmt, error) {
	if preparer, ok := l.raw.(driver.ConnPrepareContext); ok {
		return preparer.PrepareContext(ctx, text)
	}
	prepared, err := l.raw.Prepare(text)
	if err == nil && ctx.Err() != nil {
		_ = prepared.Close()
		return nil, ctx.Err()
	}
	return prepared, err
}

func (l *link) begin(ctx context.Context, opts driver.TxOptions) (driver.Tx, error) {
	switch beginner, ok := l.raw.(driver.ConnBeginTx); {
	case ok:
		return beginner.BeginTx(ctx, opts)
	case sql.IsolationLevel(opts.Isolation) != sql.LevelDefault:
		return nil, errors.New("sql: driver does not support non-default isolation level")
	case opts.ReadOnly:
		return nil, errors.New("sql: driver does not support read-only transactions")
	}
	tx, err := l.raw.Begin() //nolint:staticcheck // the driver has nothing newer
	if err == nil && ctx.Err() != nil {
		_ = tx.Rollback()
		return nil, ctx.Err()
	}
	return tx, err
}

// exec prepares the statement for this once if the driver asks for that.
func (l *link) exec(ctx context.Context, text string, args *arguments) (result driver.Result, err error) {
	switch raw := l.raw.(type) {
	case driver.ExecerContext:
		result, err = withNamed(l, nil, args, func(named []driver.NamedValue) (driver.Result, error) { return raw.ExecContext(ctx, text, named) })
	case driver.Execer: //nolint:staticcheck // the driver has nothing newer
		result, err = withValues(ctx, l, nil, args, func(values []driver.Value) (driver.Result, error) { return raw.Exec(text, values) })
	default:
		err = driver.ErrSkip
	}
	if !skips(err) {
		return result, err
	}
	prepared, err := l.prepare(ctx, text)
	if err != nil {
		return nil, unsent{err}
	}
	defer prepared.Close()
	return l.execPrepared(ctx, prepared, args)
}

func (l *link) execPrepared(ctx context.Context, prepared driver.Stmt, args *arguments) (driver.Result, error) {
	if raw, ok := prepared.(driver.StmtExecContext); ok {
		return withNamed(l, prepared, args, func(named []driver.NamedValue) (driver.Result, error) { return raw.ExecContext(ctx, named) })
	}
	return withValues(ctx, l, prepared, args, prepared.Exec) //nolint:staticcheck // the driver has nothing newer
}

// query prepares the statement for this once if the driver asks for that.
func (l *link) query(ctx context.Context, text string, args *arguments) (rows driver.Rows, err error) {
	switch raw := l.raw.(type) {
	case driver.QueryerContext:
		// Without withNamed, since returns are slow after a round trip, and this is the usual path.
		var named []driver.NamedValue
		if named, err = args.convert(l.raw, nil); err != nil {
			return nil, unsent{err}
		}
		rows, err = raw.QueryContext(ctx, text, named)
	case driver.Queryer: //nolint:staticcheck // the driver has nothing newer
		rows, err = withValues(ctx, l, nil, args, func(values []driver.Value) (driver.Rows, error) { return raw.Query(text, values) })
	default:
		err = driver.ErrSkip
	}
	if !skips(err) {
		return rows, err
	}
	return l.prepareAndQuery(ctx, text, args)
}

func (l *link) prepareAndQuery(ctx context.Context, text string, args *arguments) (driver.Rows, error) {
	prepared, err := l.prepare(ctx, text)
	if err != nil {
		return nil, unsent{err}
	}
	rows, err := l.queryPrepared(ctx, prepared, args)
	if err != nil {
		_ = prepared.Close()
		return nil, err
	}
	return &stream{Rows: rows, afterClose: func() { _ = prepared.Close() }}, nil
}

func (l *link) queryPrepared(ctx context.Context, prepared driver.Stmt, args *arguments) (driver.Rows, error) {
	if raw, ok := prepared.(driver.StmtQueryContext); ok {
		return withNamed(l, prepared, args, func(named []driver.NamedValue) (driver.Rows, error) { return raw.QueryContext(ctx, named) })
	}
	return withValues(ctx, l, prepared, args, prepared.Query) //nolint:staticcheck // the driver has nothing newer
}

func withNamed[T any](l *link, prepared driver.Stmt, args *arguments, run func([]driver.NamedValue) (T, error)) (none T, _ error) {
	named, err := args.convert(l.raw, prepared)
	if err != nil {
		return none, unsent{err}
	}
	return run(named)
}

// withValues is withNamed for the methods that take neither names nor a context.
func withValues[T any](ctx context.Context, l *link, prepared driver.Stmt, args *arguments, run func([]driver.Value) (T, error)) (T, error) {
	return withNamed(l, prepared, args, func(named []driver.NamedValue) (none T, _ error) {
		values := make([]driver.Value, len(named))
		for i, arg := range named {
			if arg.Name != "" {
				return none, unsent{errors.New("sql: driver does not support the use of Named Parameters")}
			}
			values[i] = arg.Value
		}
		if err := ctx.Err(); err != nil {
			return none, unsent{err}
		}
		return run(values)
	})
}
