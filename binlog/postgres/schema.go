package postgres

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/freshet-cache/freshet/binlog"
)

// A schema is what the feed watches at one time. It does not change once it is queued.
type schema struct {
	catalog     *binlog.Catalog
	tables      map[binlog.TableName]*table
	routes      map[uint32]route // by the relation that the stream names
	leftOut     []finding
	publication uint32
	digest      string

	// unlogged holds, by table, the transactions that were writing to it when it
	// last changed. What they wrote before it was published is not in the stream,
	// so the end of each is a change of the table.
	unlogged map[binlog.TableName][]uint32
	// serial orders the schemas of one session.
	serial int
}

// A route leads from a relation to the watched tables that show its rows.
type route struct {
	tables []*table
	// viaRoot is set for a partitioned table, in whose name partitions are published.
	viaRoot bool
}

// newSchema watches the tables whose changes the publication, which exists, sends in full.
func (src *source) newSchema(sv *survey) *schema {
	s := &schema{
		tables:      make(map[binlog.TableName]*table),
		routes:      make(map[uint32]route),
		publication: sv.Publication.ID,
	}
	tables, missing := src.resolve(sv)
	s.leftOut = missing
	tables = slices.DeleteFunc(tables, func(t *table) bool {
		f := src.checkTable(sv, t)
		if f == nil {
			f = src.checkCoverage(sv, t)
		}
		if f != nil {
			s.leftOut = append(s.leftOut, *f)
		}
		return f != nil
	})
	slices.SortFunc(tables, func(a, b *table) int { return cmp.Compare(a.ID, b.ID) })
	for _, t := range tables {
		s.tables[t.tableName()] = t
		for _, r := range t.family {
			s.routes[r.ID] = route{append(s.routes[r.ID].tables, t), r.Kind == partitionedTable}
		}
	}
	s.catalog = newCatalog(tables)
	s.catalog.Database = sv.server.database
	s.digest = digest(tables)
	return s
}

// mark stands for s in a position. It matches no fresh schema while transactions
// remain to be waited for, because the position does not say which they are.
func (s *schema) mark() string {
	if len(s.unlogged) > 0 {
		return s.digest + "+"
	}
	return s.digest
}

// changedSince returns the tables that came, went or were altered.
func (s *schema) changedSince(old *schema) []binlog.TableName {
	var changed []binlog.TableName
	for _, t := range s.catalog.Tables {
		if before := old.tables[t.Name]; before == nil || s.tables[t.Name].alteredSince(before) {
			changed = append(changed, t.Name)
		}
	}
	for _, t := range old.catalog.Tables {
		if s.tables[t.Name] == nil {
			changed = append(changed, t.Name)
		}
	}
	return changed
}

// succeed makes s the successor of old, and returns the tables to report as changed.
func (s *schema) succeed(ctx context.Context, conn *pgx.Conn, old *schema, now snapshot) ([]binlog.TableName, error) {
	changed := s.changedSince(old)
	if len(changed) == 0 {
		s.catalog = old.catalog // so that the sink is not given it again
	}
	s.serial = old.serial + 1
	s.unlogged = make(map[binlog.TableName][]uint32)
	if err := s.noteWriters(ctx, conn, changed); err != nil {
		return nil, err
	}
	for name, xids := range old.unlogged {
		if slices.Contains(changed, name) {
			continue
		}
		running := slices.DeleteFunc(slices.Clone(xids), now.finished)
		if len(running) > 0 {
			s.unlogged[name] = running
		}
		if len(running) < len(xids) {
			changed = append(changed, name)
		}
	}
	return changed, nil
}

// noteWriters fills unlogged. A writer keeps its lock until it is visible.
func (s *schema) noteWriters(ctx context.Context, conn *pgx.Conn, changed []binlog.TableName) error {
	if len(changed) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	rows, _ := conn.Query(ctx, `
		WITH held AS MATERIALIZED (SELECT * FROM pg_locks WHERE granted)
		SELECT r.relation, x.transactionid
		FROM held r JOIN held x USING (virtualtransaction)
		WHERE r.locktype = 'relation' AND r.mode = 'RowExclusiveLock'
			AND r.database = (SELECT oid FROM pg_database WHERE datname = current_database())
			AND x.locktype = 'transactionid' AND x.mode = 'ExclusiveLock'`) // ForEachRow returns the error
	var relation, xid uint32
	_, err := pgx.ForEachRow(rows, []any{&relation, &xid}, func() error {
		for _, t := range s.routes[relation].tables {
			if name := t.tableName(); slices.Contains(changed, name) {
				s.unlogged[name] = append(s.unlogged[name], xid)
			}
		}
		return nil
	})
	if err != nil {
		return fmt.Errorf("listing open transactions: %w", err)
	}
	return nil
}

func schemaChange(name binlog.TableName) binlog.Change {
	return binlog.Change{Op: binlog.OpTable, Table: name, Cause: binlog.CauseSchema}
}
