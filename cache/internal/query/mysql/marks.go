package mysql

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache/internal/query"
)

// grantsMark is the name of the mark of the user's privileges. Every other is
// that of a view, or of a table, whose mark is empty: the feed reports its DDL.
const grantsMark = "grants"

// allRows overrides sql_select_limit.
const allRows = " LIMIT 1000000"

func markName(name binlog.TableName) string { return name.Schema + separator + name.Name }

func fingerprint(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, separator)))
	return string(sum[:])
}

// Marks takes one query for the privileges, and one for each database.
func (*dialect) Marks(ctx context.Context, conn query.Conn, names []string) (marks map[string]string, err error) {
	marks = make(map[string]string)
	bySchema := make(map[string][]string)
	for _, name := range names {
		if schema, table, ok := strings.Cut(name, separator); ok {
			bySchema[schema] = append(bySchema[schema], table)
		} else if marks[grantsMark], err = readGrants(ctx, conn); err != nil {
			return nil, err
		}
	}
	for schema, tables := range bySchema {
		views, err := readViews(ctx, conn, schema, tables)
		if err != nil {
			return nil, err
		}
		for name, v := range views {
			marks[markName(binlog.TableName{Schema: schema, Name: name})] = v.mark
		}
	}
	return marks, nil
}

// readGrants keeps only a hash, as the rows may hold that of a password.
func readGrants(ctx context.Context, conn query.Conn) (string, error) {
	rows, err := conn.Query(ctx, "SHOW GRANTS")
	if err != nil && !strings.Contains(err.Error(), "--skip-grant-tables") {
		return "", fmt.Errorf("reading the user's privileges: %w", err)
	}
	return fingerprint(slices.Sorted(slices.Values(slices.Concat(rows...)))...), nil
}

type view struct {
	definition string   // empty if the user may not see it
	columns    []string // nil if they are named as in the definition
	mark       string
}

// readViews returns those of the names that are views.
func readViews(ctx context.Context, conn query.Conn, schema string, names []string) (map[string]*view, error) {
	where := " WHERE TABLE_SCHEMA = ? AND TABLE_NAME IN (?" + strings.Repeat(", ?", len(names)-1) + ")"
	args := append([]string{schema}, names...)
	rows, err := selectRows(ctx, conn, 6, `SELECT TABLE_NAME, @@lower_case_table_names, VERSION(), VIEW_DEFINITION, DEFINER, SECURITY_TYPE
FROM information_schema.VIEWS`+where, args...)
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	s := session{foldsNames: rows[0][1] != "0", mariaDB: strings.Contains(rows[0][2], "MariaDB")}
	views := make(map[string]*view)
	for _, row := range rows {
		views[s.fold(row[0])] = &view{definition: row[3], mark: fingerprint(row[3:]...)}
	}
	if s.mariaDB {
		return views, nil
	}
	// MySQL 8 keeps the names of "CREATE VIEW v (a, b)" apart from the definition.
	rows, err = selectRows(ctx, conn, 2, "SELECT TABLE_NAME, COLUMN_NAME FROM information_schema.COLUMNS"+where+" ORDER BY ORDINAL_POSITION", args...)
	for _, row := range rows {
		if v := views[s.fold(row[0])]; v != nil {
			v.columns, v.mark = append(v.columns, row[1]), fingerprint(v.mark, row[1])
		}
	}
	return views, err
}

func selectRows(ctx context.Context, conn query.Conn, width int, text string, args ...string) ([][]string, error) {
	rows, err := conn.Query(ctx, text+allRows, args...)
	if err != nil {
		return nil, fmt.Errorf("reading information_schema: %w", err)
	}
	if slices.ContainsFunc(rows, func(row []string) bool { return len(row) != width }) {
		return nil, fmt.Errorf("reading information_schema: a row does not have the %d columns asked for", width)
	}
	return rows, nil
}
