package main

import (
	"context"
	"database/sql"
	"time"

	"github.com/freshet-cache/freshet/cache"
)

type product struct {
	ID         int64  `json:"id"`
	Name       string `json:"name"`
	PriceCents int64  `json:"price_cents"`
}

// newProducts caches rows by their primary key, behind a Bloom guard.
func newProducts(client *cache.Client, db *database) (*cache.Cache[int64, product], error) {
	return cache.New(client, cache.Config[int64, product]{
		Name:     "products",
		Table:    "shop_products",
		Columns:  []string{"id"},
		TTL:      time.Hour, // it can be long, since the feed drops what changes
		Validate: validateID,
		LoadMany: db.loadProducts, // Get uses it too
		Keys:     db.listProductIDs,
	})
}

func (db *database) loadProducts(ctx context.Context, ids []int64) (map[int64]product, error) {
	args := make([]any, len(ids))
	for i, id := range ids {
		args[i] = id
	}
	found := make(map[int64]product, len(ids))
	err := db.query(ctx, func(rows *sql.Rows) error {
		var p product
		err := rows.Scan(&p.ID, &p.Name, &p.PriceCents)
		found[p.ID] = p
		return err
	}, "SELECT id, name, price_cents FROM shop_products WHERE id IN ("+list("?", len(ids))+")", args...)
	return found, err
}

// listProductIDs must have no filter: the guard calls absent whatever it leaves out.
func (db *database) listProductIDs(ctx context.Context, add func(int64)) error {
	return db.query(ctx, func(rows *sql.Rows) error {
		var id int64
		err := rows.Scan(&id)
		add(id)
		return err
	}, "SELECT id FROM shop_products")
}
