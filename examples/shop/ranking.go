package main

import (
	"context"
	"database/sql"
	"strconv"
	"sync"
	"time"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/engine"
)

const rankingKey = "best-sellers"

// A ranking keeps the units sold of each product in a sorted set.
//
// The set belongs to one process. ZIncrBy at each sale would miss the orders of
// other instances and of plain SQL, and every cancellation. So the set is only an
// index over a cached aggregate, rebuilt whenever that has been loaded anew, and
// is as fresh as any entry.
type ranking struct {
	sales *cache.Cache[string, *sales]
	store *engine.Store

	mu      sync.Mutex // guards indexed and the set
	indexed *sales
}

// sales has a member for each product that was sold: its id, scored by the units.
type sales struct{ Products []engine.Scored }

// A standing is a product's place in the ranking, from 1.
type standing struct {
	ProductID int64 `json:"id"`
	Rank      int   `json:"rank"`
	Sold      int64 `json:"sold"`
}

func newRanking(client *cache.Client, db *database) (*ranking, error) {
	totals, err := cache.New(client, cache.Config[string, *sales]{
		Name:  "sales",
		Table: "shop_orders", // without Columns, any change to the table drops the entry
		TTL:   time.Hour,
		Load:  func(ctx context.Context, _ string) (*sales, error) { return db.loadSales(ctx) },
	})
	return &ranking{sales: totals, store: client.Engine()}, err
}

func (db *database) loadSales(ctx context.Context) (*sales, error) {
	var s sales
	// The order is for the auditor, to which the same rows in another are a mismatch.
	err := db.query(ctx, func(rows *sql.Rows) error {
		var sold engine.Scored
		err := rows.Scan(&sold.Member, &sold.Score)
		s.Products = append(s.Products, sold)
		return err
	}, "SELECT product_id, sum(quantity) FROM shop_orders GROUP BY product_id ORDER BY product_id")
	return &s, err
}

// top returns the n products that have sold most.
func (r *ranking) top(ctx context.Context, n int) ([]standing, error) {
	var members []engine.Scored
	err := r.read(ctx, func() (err error) {
		members, err = r.store.ZRevRange(rankingKey, 0, n-1)
		return err
	})
	if err != nil {
		return nil, err
	}
	standings := make([]standing, len(members))
	for i, m := range members {
		id, err := strconv.ParseInt(m.Member, 10, 64)
		if err != nil {
			return nil, err
		}
		standings[i] = standing{ProductID: id, Rank: i + 1, Sold: int64(m.Score)}
	}
	return standings, nil
}

// of returns one product's standing, or ErrNotFound if it has never been sold.
func (r *ranking) of(ctx context.Context, productID int64) (s standing, err error) {
	member := strconv.FormatInt(productID, 10)
	err = r.read(ctx, func() error {
		ahead, found, err := r.store.ZRevRank(rankingKey, member)
		if err != nil {
			return err
		}
		if !found {
			return cache.ErrNotFound
		}
		sold, _, err := r.store.ZScore(rankingKey, member)
		s = standing{ProductID: productID, Rank: ahead + 1, Sold: int64(sold)}
		return err
	})
	return s, err
}

// read calls look while the set shows the sales that this call got. Without the
// lock, a slower caller could put older ones back in between.
func (r *ranking) read(ctx context.Context, look func() error) error {
	current, err := r.sales.Get(ctx, "all")
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if current != r.indexed { // every hit returns the same pointer
		if err := r.index(current); err != nil {
			return err
		}
		r.indexed = current
	}
	return look()
}

func (r *ranking) index(s *sales) error {
	return r.store.Atomically(func(tx engine.Keyspace) error {
		if _, err := tx.Del(rankingKey); err != nil {
			return err
		}
		_, err := tx.ZAdd(rankingKey, s.Products...)
		return err
	})
}
