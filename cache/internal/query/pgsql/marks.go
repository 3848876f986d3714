package pgsql

import (
	"context"
	_ "embed"
	"fmt"
	"slices"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

//go:embed marks.sql
var marksSQL string

// What marks.sql knows besides the objects of a catalog.
const (
	roleKind   = "u"
	castsMark  = "c0"
	searchMark = "s0"
)

func (*dialect) Marks(ctx context.Context, conn query.Conn, names []string) (map[string]string, error) {
	if len(names) == 0 {
		return nil, nil
	}
	rows, err := conn.Query(ctx, marksSQL, arrayOf(names))
	if err != nil {
		return nil, fmt.Errorf("looking for changes to the schema: %w", err)
	}
	marks := make(map[string]string, len(rows))
	for _, row := range rows {
		marks[row[0]] = row[1]
	}
	return marks, nil
}

func markNames(c *catalog, role oid, searches bool) []string {
	names := []string{castsMark}
	add := func(kind string, ids ...oid) {
		for _, id := range ids {
			names = append(names, fmt.Sprint(kind, id))
		}
	}
	add(relationKind, c.relations.ids()...)
	add(functionKind, c.functions.ids()...)
	add(operatorKind, c.operators.ids()...)
	add(typeKind, c.types.ids()...)
	add(roleKind, role)
	for _, r := range c.relations {
		if r.view != nil { // It reads its tables with its owner's privileges.
			add(roleKind, r.Owner)
		}
	}
	if searches {
		names = append(names, searchMark)
	}
	slices.Sort(names)
	return slices.Compact(names)
}
