package fleetrig

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/freshet-cache/freshet/cache"
)

// forGood keeps expiry from hiding a lost change, or passing for a drop.
const forGood = 24 * time.Hour

// caches are those of one service.
type caches struct {
	db *sql.DB
	// counters holds the hot and slow rows by key, and cold the cold ones.
	counters, cold *cache.Cache[int64, int64]
	// orders and guarded are asked for the next order: one keeps its absence, the
	// other has the Bloom guard.
	orders, guarded *cache.Cache[int64, int64]
	// lists holds an owner's latest orders, and newest an aggregate of the table.
	lists  *cache.Cache[int64, []int64]
	newest *cache.Cache[int64, int64]
}

func newCaches(client *cache.Client, db *sql.DB) (*caches, error) {
	c := &caches{db: db}
	var failures error
	open := func(config cache.Config[int64, int64]) *cache.Cache[int64, int64] {
		made, err := cache.New(client, config)
		failures = errors.Join(failures, err)
		return made
	}
	counters := cache.Config[int64, int64]{Table: "counters", Columns: []string{"id"}, TTL: forGood, AbsentTTL: forGood, LoadMany: c.loadCounters}
	c.counters = open(counters)
	counters.Name = "cold"
	c.cold = open(counters)

	// Every order is read once, so these entries must expire for memory to level off.
	orders := cache.Config[int64, int64]{Table: "orders", Columns: []string{"id"}, TTL: time.Minute, AbsentTTL: time.Minute, Load: c.loadOrder}
	c.orders = open(orders)
	orders.Name, orders.Keys = "guarded", c.listOrders
	c.guarded = open(orders)

	c.newest = open(cache.Config[int64, int64]{Name: "newest", Table: "orders", TTL: forGood, Load: c.loadNewest})
	var err error
	c.lists, err = cache.New(client, cache.Config[int64, []int64]{Name: "lists", TTL: forGood, Load: c.loadList})
	return c, errors.Join(failures, err)
}

func (c *caches) loadCounters(ctx context.Context, ids []int64) (map[int64]int64, error) {
	texts := make([]string, len(ids))
	for i, id := range ids {
		texts[i] = strconv.FormatInt(id, 10)
	}
	found := make(map[int64]int64)
	return found, c.query(ctx, "SELECT id, n FROM counters WHERE id IN ("+strings.Join(texts, ", ")+")", func(id, n int64) { found[id] = n })
}

func (c *caches) loadOrder(ctx context.Context, id int64) (owner int64, err error) {
	err = c.db.QueryRowContext(ctx, fmt.Sprint("SELECT owner FROM orders WHERE id = ", id)).Scan(&owner)
	return owner, err
}

func (c *caches) listOrders(ctx context.Context, add func(int64)) error {
	return c.query(ctx, "SELECT id, owner FROM orders", func(id, _ int64) { add(id) })
}

func (c *caches) loadNewest(ctx context.Context, _ int64) (id int64, err error) {
	err = c.db.QueryRowContext(ctx, "SELECT coalesce(max(id), 0) FROM orders").Scan(&id)
	return id, err
}

func (c *caches) loadList(ctx context.Context, owner int64) (ids []int64, err error) {
	cache.DependOn(ctx, cache.Rows("orders", "owner", owner))
	query := fmt.Sprintf("SELECT id, owner FROM orders WHERE owner = %d ORDER BY id DESC LIMIT 3", owner)
	err = c.query(ctx, query, func(id, _ int64) { ids = append(ids, id) })
	return ids, err
}

// query is for statements that give two integers.
func (c *caches) query(ctx context.Context, statement string, each func(a, b int64)) error {
	rows, err := c.db.QueryContext(ctx, statement)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		var a, b int64
		if err := rows.Scan(&a, &b); err != nil {
			return err
		}
		each(a, b)
	}
	return rows.Err()
}
