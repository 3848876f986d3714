package soak

import (
	"context"
	"database/sql"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// Each item has one writer, so that its versions are written in order.
const writerCount = 3

// writers change items from the test's own process, through every outage.
type writers struct {
	db      *sql.DB
	driver  string
	history *history
	// resting is held for reading during each write.
	resting sync.RWMutex

	rows, commits, unknown atomic.Int64
}

func createTables(t *testing.T, db *sql.DB, driver string, terrain terrain) {
	var rows []row
	for item := range terrain.items() {
		rows = append(rows, row{ID: item, Shelf: shelfOf(item, 0)})
	}
	servers.Exec(t, db,
		"CREATE TABLE items (id BIGINT PRIMARY KEY, shelf BIGINT NOT NULL, version BIGINT NOT NULL)",
		"CREATE INDEX items_shelf ON items (shelf)",
		"CREATE TABLE marks (id BIGINT PRIMARY KEY)",
	)
	if driver == "pgx" {
		servers.Exec(t, db, "ALTER TABLE items REPLICA IDENTITY FULL")
	}
	servers.Exec(t, db, statementsFor(driver, rows)...)
}

// statementsFor may be run twice to the same effect.
func statementsFor(driver string, rows []row) (statements []string) {
	var kept, gone []string
	for _, r := range rows {
		if r.Shelf == absent {
			gone = append(gone, fmt.Sprint(r.ID))
		} else {
			kept = append(kept, fmt.Sprintf("(%d, %d, %d)", r.ID, r.Shelf, r.Version))
		}
	}
	orUpdate := " ON CONFLICT (id) DO UPDATE SET shelf = excluded.shelf, version = excluded.version"
	if driver == "mysql" {
		orUpdate = " ON DUPLICATE KEY UPDATE shelf = VALUES(shelf), version = VALUES(version)"
	}
	if len(kept) > 0 {
		statements = append(statements, "INSERT INTO items VALUES "+strings.Join(kept, ", ")+orUpdate)
	}
	if len(gone) > 0 {
		statements = append(statements, "DELETE FROM items WHERE id IN ("+strings.Join(gone, ", ")+")")
	}
	return statements
}

func (w *writers) start(t *testing.T, p plan) {
	ctx := t.Context()
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	for writer := range int64(writerCount) {
		random := rand.New(rand.NewPCG(p.seed, uint64(writer)))
		running.Go(func() {
			fleetrig.Repeat(ctx, p.writeEvery, func() {
				var items []int64
				for range 1 + random.Int64N(2*p.terrain.Spot) {
					own := slices.DeleteFunc(itemsOf(p.terrain.toWrite(random)), func(item int64) bool { return item%writerCount != writer })
					items = append(items, own[random.IntN(len(own))])
				}
				slices.Sort(items)
				w.write(ctx, slices.Compact(items))
			})
		})
	}
}

func (w *writers) write(ctx context.Context, items []int64) {
	w.resting.RLock()
	defer w.resting.RUnlock()
	rows := w.history.call(items, fleetrig.Now())
	if w.commit(ctx, statementsFor(w.driver, rows)...) {
		w.history.acknowledge(rows, fleetrig.Now())
		w.rows.Add(int64(len(rows)))
		w.commits.Add(1)
	}
}

// commit tries until it is acknowledged, and returns false only if ctx has ended.
//
// An attempt that failed can land only if it had sent its COMMIT. It then holds
// the rows' locks, for which the next attempt waits. So none lands after this returns.
func (w *writers) commit(ctx context.Context, statements ...string) bool {
	for w.attempt(ctx, statements) != nil {
		if ctx.Err() != nil {
			return false
		}
		time.Sleep(20 * time.Millisecond)
	}
	return true
}

func (w *writers) attempt(ctx context.Context, statements []string) error {
	tx, err := w.db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }()
	for _, statement := range statements {
		if _, err := tx.ExecContext(ctx, statement); err != nil {
			return err
		}
	}
	if err = tx.Commit(); err != nil {
		w.unknown.Add(1)
	}
	return err
}

// await waits until so many rows have been written, for as long as there is progress.
func (w *writers) await(t *testing.T, rows int64) {
	for written := w.rows.Load(); written < rows; written = w.rows.Load() {
		fleetrig.Await(t, "a write", func() error {
			if w.rows.Load() == written {
				return fmt.Errorf("none has succeeded after the first %d", written)
			}
			return nil
		})
	}
}
