package main

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/sqlcache"
)

// A tour runs SQL through db, which is cached. Any other writer is played by plain.
type tour struct {
	client             *cache.Client
	db, plain          *sql.DB
	table, placeholder string
}

type step struct {
	name string
	do   func(context.Context) (outcome string, err error)
}

func (t tour) take(ctx context.Context) error {
	// Until the feed is live, nothing is served from memory.
	if err := t.client.Sync(ctx); err != nil {
		return err
	}
	lookUp := "SELECT name FROM " + t.table + " WHERE id = " + t.placeholder
	read := t.read(lookUp)
	sync := step{"Sync", func(ctx context.Context) (string, error) {
		return "waits for the feed, which would drop the result by itself", t.client.Sync(ctx)
	}}
	for _, s := range []step{
		read, read,
		t.explain(lookUp), t.explain("SELECT name, now() FROM " + t.table),
		t.update(t.db, "name = 'lime' WHERE id = 2", "another row"), read,
		t.update(t.db, "name = 'pear' WHERE id = 1", "this row, through the handle"), read,
		t.update(t.plain, "name = 'plum' WHERE id = 1", "this row, behind its back"), sync, read, read,
	} {
		began := time.Now()
		outcome, err := s.do(ctx)
		if err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
		fmt.Printf("%-7s %9.1f µs   %s\n", s.name, time.Since(began).Seconds()*1e6, outcome)
	}
	return nil
}

func (t tour) read(query string) step {
	var hits uint64
	return step{"SELECT", func(ctx context.Context) (string, error) {
		var name string
		err := t.db.QueryRowContext(ctx, query, 1).Scan(&name)
		before := hits
		if hits = t.client.Stats().Caches["queries"].Hits; hits > before {
			return "hit:  " + name, err
		}
		return "miss: " + name, err
	}}
}

func (t tour) explain(query string) step {
	return step{"Explain", func(ctx context.Context) (string, error) {
		explanation, err := sqlcache.Explain(ctx, t.db, query)
		if !explanation.Cached {
			return "not cached: " + explanation.Reason, err
		}
		read := explanation.Reads[0]
		return fmt.Sprintf("cached: it depends on the rows of %s with its %v", read.Table, read.Columns), err
	}}
}

func (t tour) update(db *sql.DB, change, outcome string) step {
	return step{"UPDATE", func(ctx context.Context) (string, error) {
		_, err := db.ExecContext(ctx, "UPDATE "+t.table+" SET "+change)
		return outcome, err
	}}
}
