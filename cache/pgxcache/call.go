package pgxcache

import (
	"context"
	"encoding/binary"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// A call is a statement with its arguments.
type call struct {
	// sql and args are the caller's. They are what pgx gets, so that its tracer sees no difference.
	sql  string
	args []any

	// The rest is set by Pool.plan.
	options []any    // the leading args, which are meant for pgx
	params  []any    // $1, $2 and so on
	text    string   // what the server is expected to run
	profile *profile // nil if it was not analysed
	read    query.Read
}

// splitArgs finds the end of pgx's options, and the rewriter that pgx would use.
func splitArgs(args []any) (options, params []any, rewriter pgx.QueryRewriter) {
	for i, arg := range args {
		switch arg := arg.(type) {
		case pgx.QueryResultFormats, pgx.QueryResultFormatsByOID, pgx.QueryExecMode:
		case pgx.QueryRewriter:
			rewriter = arg
		default:
			return args[:i], args[i:], rewriter
		}
	}
	return args, nil, rewriter
}

// rewrite fails for a rewriter that may need its connection, or may not do the same twice.
func (c *call) rewrite(ctx context.Context) bool {
	var rewriter pgx.QueryRewriter
	var err error
	c.text = c.sql
	switch c.options, c.params, rewriter = splitArgs(c.args); rewriter.(type) {
	case nil:
		return true
	case pgx.NamedArgs, pgx.StrictNamedArgs:
		c.text, c.params, err = rewriter.RewriteQuery(ctx, nil, c.sql, c.params)
		return err == nil
	default:
		return false
	}
}

func (c *call) cached() bool { return c.profile != nil && c.read.Cached() }

// appendKey fails for arguments that cannot be told apart from others.
func (c *call) appendKey(key []byte) (_ []byte, ok bool) {
	key = binary.LittleEndian.AppendUint64(c.read.AppendKey(key), c.profile.types.signature)
	for _, option := range c.options {
		switch option := option.(type) {
		case pgx.QueryExecMode:
			key = binary.AppendVarint(append(key, 'm'), int64(option))
		case pgx.QueryResultFormats:
			key = appendCount(append(key, 'f'), len(option), option == nil)
			for _, format := range option {
				key = binary.AppendVarint(key, int64(format))
			}
		case pgx.QueryResultFormatsByOID:
			key = appendCount(append(key, 'o'), len(option), option == nil)
			for _, oid := range slices.Sorted(maps.Keys(option)) {
				key = binary.AppendVarint(binary.AppendUvarint(key, uint64(oid)), int64(option[oid]))
			}
		}
	}
	// A prepared statement ignores the mode, and so may get other formats than its text.
	if _, ok := c.profile.prepared[c.sql]; ok {
		key = append(key, 'p')
	}
	return query.AppendArgs(append(key, 0), c.params...)
}

// appendCount tells nil, for which pgx chooses the formats, from empty, which asks for text.
func appendCount(key []byte, count int, isNil bool) []byte {
	if isNil {
		count = -1
	}
	return binary.AppendVarint(key, int64(count))
}

// isAsPlannedOn reports whether conn takes the same sql for a name as the profile does.
func (c *call) isAsPlannedOn(conn *pgx.Conn) bool {
	expected, ok := c.profile.prepared[c.sql]
	if !ok {
		expected = c.sql
	}
	return textOn(conn, c.sql) == expected
}
