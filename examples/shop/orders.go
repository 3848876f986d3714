package main

import (
	"context"
	"database/sql"
	"time"

	"github.com/freshet-cache/freshet/cache"
)

const ordersShown = 20

// An account is a customer with the latest orders. Callers share it, and must
// not change it.
type account struct {
	ID     int64   `json:"id"`
	Name   string  `json:"name"`
	Orders []order `json:"orders"`
}

type order struct {
	ID          int64  `json:"id"`
	ProductID   int64  `json:"product_id"`
	ProductName string `json:"product_name"`
	Quantity    int64  `json:"quantity"`
}

// newAccounts caches a list by a column that is not unique. An entry goes when an
// order with its customer_id is inserted, changed or deleted.
func newAccounts(client *cache.Client, db *database) (*cache.Cache[int64, account], error) {
	return cache.New(client, cache.Config[int64, account]{
		Name:     "accounts",
		Table:    "shop_orders",
		Columns:  []string{"customer_id"},
		TTL:      time.Hour,
		Validate: validateID,
		Load:     db.loadAccount,
	})
}

// loadAccount reads two more tables than the cache's own, so it names their rows.
func (db *database) loadAccount(ctx context.Context, customerID int64) (account, error) {
	a := account{Orders: []order{}}
	// This comes first, so that a cached absence ends with the customer's insert.
	cache.DependOn(ctx, cache.Rows("shop_customers", "id", customerID))
	err := db.query(ctx, func(rows *sql.Rows) error { return rows.Scan(&a.ID, &a.Name) },
		"SELECT id, name FROM shop_customers WHERE id = ?", customerID)
	if err != nil {
		return account{}, err
	}
	if a.ID == 0 {
		return account{}, cache.ErrNotFound
	}

	// An inner join would hide an order whose product is missing, and with it the
	// dependency that notices when the product comes back.
	err = db.query(ctx, func(rows *sql.Rows) error {
		var o order
		if err := rows.Scan(&o.ID, &o.ProductID, &o.ProductName, &o.Quantity); err != nil {
			return err
		}
		cache.DependOn(ctx, cache.Rows("shop_products", "id", o.ProductID))
		a.Orders = append(a.Orders, o)
		return nil
	}, `SELECT o.id, o.product_id, coalesce(p.name, ''), o.quantity
		FROM shop_orders o LEFT JOIN shop_products p ON p.id = o.product_id
		WHERE o.customer_id = ? ORDER BY o.id DESC LIMIT ?`, customerID, ordersShown)
	return a, err
}

// placeOrder uses Write, so that the next read here shows the order without
// waiting for the feed. That also drops the sales, which depend on all orders.
func (s *shop) placeOrder(ctx context.Context, customerID, productID, quantity int64) error {
	if _, err := s.accounts.Get(ctx, customerID); err != nil {
		return err
	}
	if _, err := s.products.Get(ctx, productID); err != nil {
		return err
	}
	return s.accounts.Write(ctx, func(ctx context.Context) error {
		return s.db.exec(ctx, "INSERT INTO shop_orders (customer_id, product_id, quantity) VALUES (?, ?, ?)",
			customerID, productID, quantity)
	}, customerID)
}
