package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"
)

const seededProducts, seededCustomers, seededOrders = 1000, 100, 1000

var tables = []string{"shop_products", "shop_customers", "shop_orders"}

// A fixture is a table with its first rows.
type fixture struct {
	table, definition string
	columns           []string
	rows              int
	row               func(n int) []any // n counts from 0
}

func fixtures(d dialect) []fixture {
	var (
		goods  = strings.Split("teapot,mug,lamp,notebook,kettle,planter,blanket,satchel,clock,bowl", ",")
		styles = strings.Split("Copper,Speckled,Walnut,Indigo,Harbour,Linen,Alpine,Amber,Slate,Meadow", ",")
		random = rand.New(rand.NewPCG(1, 2))
		wanted = rand.NewZipf(random, 1.3, 6, seededProducts-1)
	)
	return []fixture{{
		table:      "shop_products",
		definition: "(id BIGINT PRIMARY KEY, name VARCHAR(200) NOT NULL, price_cents BIGINT NOT NULL)",
		columns:    []string{"id", "name", "price_cents"},
		rows:       seededProducts,
		row: func(n int) []any {
			name := styles[(n+n/10)%10] + " " + goods[n%10]
			if series := n / 100; series > 0 {
				name = fmt.Sprintf("%s no. %d", name, series+1)
			}
			return []any{n + 1, name, 500 + 50*random.IntN(90)}
		},
	}, {
		table:      "shop_customers",
		definition: "(id BIGINT PRIMARY KEY, name VARCHAR(200) NOT NULL)",
		columns:    []string{"id", "name"},
		rows:       seededCustomers,
		row:        func(n int) []any { return []any{n + 1, fmt.Sprint("Customer ", n+1)} },
	}, {
		table: "shop_orders",
		// The feed watches indexed columns, and UNIQUE is the one way to index
		// customer_id that all three products accept here.
		definition: "(id " + d.serialKey + ", customer_id BIGINT NOT NULL, product_id BIGINT NOT NULL, " +
			"quantity INTEGER NOT NULL, UNIQUE (customer_id, id))" + d.afterOrders,
		columns: []string{"customer_id", "product_id", "quantity"},
		rows:    seededOrders,
		row:     func(n int) []any { return []any{n%seededCustomers + 1, int64(wanted.Uint64()) + 1, 1 + random.IntN(3)} },
	}}
}

// seed creates the tables that are missing and fills those that are empty.
// Instances that start together take turns.
func (db *database) seed(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	holder, err := db.pool.Conn(ctx) // a lock belongs to its connection
	if err != nil {
		return err
	}
	defer holder.Close()
	var locked bool
	if err := holder.QueryRowContext(ctx, db.lock).Scan(&locked); err != nil {
		return err
	} else if !locked {
		return errors.New("another instance has held the lock shop_seed for a minute; stop it")
	}
	defer func() {
		if _, unlockErr := holder.ExecContext(ctx, db.unlock); err == nil {
			err = unlockErr
		}
	}()

	for _, f := range fixtures(db.dialect) {
		if err := db.install(ctx, f); err != nil {
			return fmt.Errorf("%s: %w", f.table, err)
		}
	}
	return nil
}

// install makes each step one statement, so the next start completes what a crash left.
func (db *database) install(ctx context.Context, f fixture) error {
	// MySQL logs even a CREATE TABLE IF NOT EXISTS that does nothing.
	var exists, filled bool
	if err := db.pool.QueryRowContext(ctx, db.bind(db.countTables), f.table).Scan(&exists); err != nil {
		return err
	}
	if !exists {
		if err := db.exec(ctx, "CREATE TABLE "+f.table+" "+f.definition); err != nil {
			return err
		}
	}
	if err := db.pool.QueryRowContext(ctx, "SELECT EXISTS (SELECT 1 FROM "+f.table+")").Scan(&filled); err != nil || filled {
		return err
	}
	var values []any
	for n := range f.rows {
		values = append(values, f.row(n)...)
	}
	row := "(" + list("?", len(f.columns)) + ")"
	return db.exec(ctx, "INSERT INTO "+f.table+" ("+strings.Join(f.columns, ", ")+") VALUES "+list(row, f.rows), values...)
}
