package soak

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/freshet-cache/freshet/cache"
)

// forGood keeps expiry from hiding a lost change.
const forGood = 24 * time.Hour

const selectItems = "SELECT id, shelf, version FROM items WHERE "

// A span is what a view's keys stand for.
type span int

const (
	oneItem span = iota
	oneShelf
	oneGroup
)

func (s span) keysPerGroup() int64 {
	return [...]int64{oneItem: groupSize, oneShelf: shelvesPerGroup, oneGroup: 1}[s]
}

// covers returns the items of which the answer for key tells, and where it looks for them.
func (s span) covers(key int64) (items []int64, shelf int64) {
	switch s {
	case oneItem:
		return []int64{key}, anyShelf
	case oneShelf:
		return itemsOf(key / shelvesPerGroup), key
	default:
		return itemsOf(key), anyShelf
	}
}

// A view is one way to read items through the client.
type view struct {
	name  string
	span  span
	get   func(ctx context.Context, key int64) ([]row, error)
	stats func() cache.Stats
}

func loaderViews(client *cache.Client, db *sql.DB) ([]view, error) {
	query := sqlQuery(db)
	load := func(ctx context.Context, id int64) (r row, err error) {
		err = db.QueryRowContext(ctx, fmt.Sprint(selectItems, "id = ", id)).Scan(&r.ID, &r.Shelf, &r.Version)
		return r, err
	}
	keyed := cache.Config[int64, row]{Name: "keyed", Table: "items", Columns: []string{"id"}, TTL: forGood, AbsentTTL: forGood, Load: load}
	plain, plainErr := cache.New(client, keyed)

	// It keeps no absence, so that the guard answers for them.
	guarded := keyed
	guarded.Name, guarded.AbsentTTL = "guarded", -1
	guarded.Keys = func(ctx context.Context, add func(int64)) error {
		rows, err := query(ctx, selectItems+"id >= 0")
		for _, r := range rows {
			add(r.ID)
		}
		return err
	}
	behindGuard, guardedErr := cache.New(client, guarded)

	batched := keyed
	batched.Name, batched.ReloadOnChange = "batched", true
	batched.LoadMany = func(ctx context.Context, ids []int64) (map[int64]row, error) {
		rows, err := query(ctx, fmt.Sprintf("%sid BETWEEN %d AND %d", selectItems, slices.Min(ids), slices.Max(ids)))
		found := make(map[int64]row)
		for _, r := range rows {
			if slices.Contains(ids, r.ID) {
				found[r.ID] = r
			}
		}
		return found, err
	}
	inBatches, batchedErr := cache.New(client, batched)

	lists, listsErr := cache.New(client, cache.Config[int64, []row]{
		Name: "lists", TTL: forGood,
		Load: func(ctx context.Context, shelf int64) ([]row, error) {
			cache.DependOn(ctx, cache.Rows("items", "shelf", shelf))
			return query(ctx, fmt.Sprint(selectItems, "shelf = ", shelf, " ORDER BY id"))
		},
	})
	nested, nestedErr := cache.New(client, cache.Config[int64, []row]{
		Name: "nested", TTL: forGood,
		Load: getGroup(behindGuard),
	})
	return []view{
		{"keyed", oneItem, getItem(plain), plain.Stats},
		{"guarded", oneItem, getItem(behindGuard), behindGuard.Stats},
		{"batched", oneGroup, getGroup(inBatches), inBatches.Stats},
		{"lists", oneShelf, lists.Get, lists.Stats},
		{"nested", oneGroup, nested.Get, nested.Stats},
	}, errors.Join(plainErr, guardedErr, batchedErr, listsErr, nestedErr)
}

func getItem(c *cache.Cache[int64, row]) func(context.Context, int64) ([]row, error) {
	return func(ctx context.Context, id int64) ([]row, error) {
		r, err := c.Get(ctx, id)
		if errors.Is(err, cache.ErrNotFound) {
			return nil, nil
		}
		return []row{r}, err
	}
}

func getGroup(c *cache.Cache[int64, row]) func(context.Context, int64) ([]row, error) {
	return func(ctx context.Context, group int64) ([]row, error) {
		found, err := c.GetMany(ctx, itemsOf(group))
		// In order, or the auditor would find that the nested loader's result varies.
		return slices.SortedFunc(maps.Values(found), func(a, b row) int { return cmp.Compare(a.ID, b.ID) }), err
	}
}
